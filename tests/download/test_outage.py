"""Outages, on a clock that moves only when magnetrawl sleeps."""

import io
import time
from datetime import date
from types import SimpleNamespace

import pytest
from astropy.io import fits

from magnetrawl.config import Downloads
from magnetrawl.download import Server, _outage, download_day, gbm_urls
from magnetrawl.errors import PassingError
from tests.support.server import ERROR_PAGE

PATIENT = Downloads(first_pause_s=0, connections=1)
DAYS = [date(2020, 5, 1), date(2020, 5, 5), date(2020, 5, 9)]


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(seconds=0)

    def sleep(seconds):
        clock.seconds += seconds

    monkeypatch.setattr(_outage, "time", SimpleNamespace(sleep=sleep, monotonic=lambda: clock.seconds))
    return clock


@pytest.fixture
def gbm(archive):
    fits.PrimaryHDU().writeto(content := io.BytesIO())
    for day in DAYS:
        for name in (f"glg_tte_n0_{day:%y%m%d}_12z_v00.fit", f"glg_poshist_all_{day:%y%m%d}_v00.fit"):
            archive.put(f"daily/{day:%Y/%m/%d}/current/{name}", content.getvalue())
    return archive


def download(archive, day, results, settings=PATIENT):
    """Download a day with a new `Server`, as a job does."""
    server = Server(archive.url, settings, results)
    download_day(results / f"raw/gbm/{day}", server, gbm_urls(server, day))


@pytest.mark.parametrize("fault", [503, 500, 404, "hang up", ERROR_PAGE], ids=lambda fault: str(fault)[:15])
@pytest.mark.parametrize("begins", ["between days", "within a day"])
def test_two_hours_of_outage_cost_no_day(gbm, clock, tmp_path, caplog, fault, begins):
    download(gbm, DAYS[0], tmp_path)
    gbm.requests.clear()
    gbm.outage = lambda: fault if clock.seconds < 7200 and (begins == "between days" or gbm.files_asked_for()) else None
    for day in DAYS[1:]:
        download(gbm, day, tmp_path)
    assert [len(list((tmp_path / f"raw/gbm/{day}").glob("glg_*"))) for day in DAYS] == [2, 2, 2]
    assert 7200 <= clock.seconds <= 7500
    assert caplog.text.count("waiting up to 6 h") == 1


def test_a_server_that_says_it_is_down_is_waited_for_from_the_start(gbm, clock, tmp_path):
    gbm.outage = lambda: 503 if clock.seconds < 7200 else None
    download(gbm, DAYS[0], tmp_path)
    assert clock.seconds >= 7200


def test_waiting_ends_after_patience_hours(gbm, clock, tmp_path):
    gbm.outage = lambda: 503
    with pytest.raises(PassingError, match="503"):
        download(gbm, DAYS[0], tmp_path, PATIENT.model_copy(update={"patience_hours": 1}))
    assert 3600 <= clock.seconds <= 3900


@pytest.mark.parametrize("fault", [404, "hang up"])
def test_an_address_that_never_answered_is_not_waited_for(gbm, clock, tmp_path, fault):
    gbm.outage = lambda: fault
    with pytest.raises(PassingError):
        download(gbm, DAYS[0], tmp_path)
    assert clock.seconds == 0


def test_one_failing_file_is_no_outage(gbm, clock, tmp_path):
    gbm.faults["_12z_v00.fit"] = [500] * 100
    with pytest.raises(PassingError, match="_12z_v00"):
        download(gbm, DAYS[0], tmp_path)
    assert clock.seconds == 0


def test_a_failure_ends_the_waits_of_the_other_connections(archive, monkeypatch):
    monkeypatch.setattr(_outage, "time", SimpleNamespace(sleep=lambda _: time.sleep(0.01), monotonic=time.monotonic))
    server, archive.outage = Server(archive.url, Downloads(first_pause_s=0, patience_hours=1)), lambda: 503

    def task(url):
        if url == "fails":
            time.sleep(0.1)
            raise KeyboardInterrupt
        return server.listing(url)

    with pytest.raises(KeyboardInterrupt):
        server.each(task, ["fails", archive.url], "")
    assert len(archive.requests) < 50


def test_a_config_that_states_its_retries_keeps_their_meaning():
    assert Downloads(retries=2).patience_hours == 0
    assert Downloads(retries=2, patience_hours=3).patience_hours == 3
