from concurrent.futures import ThreadPoolExecutor, wait

import pytest
from astropy.io import fits

from magnetrawl.config import Downloads
from magnetrawl.download import Server, _scratch, download_day, reading_downloads, remove_other_days
from magnetrawl.errors import PassingError
from magnetrawl.files import remove


@pytest.fixture
def download(archive, tmp_path):
    for name in ("a.fit", "b.fit"):
        fits.PrimaryHDU().writeto(archive.root / name)

    def run(day, **settings):
        server = Server(archive.url, Downloads(retries=1, first_pause_s=0, connections=1, **settings))
        download_day(
            folder := tmp_path / f"raw/gbm/2020-01-{day:02d}", server, [archive.url + "a.fit", archive.url + "b.fit"]
        )
        return folder

    return run


def test_a_download_waits_for_room(download):
    download(1, keep=True)
    first, _ = download(2, max_days_on_disk=2), download(3, max_days_on_disk=2)
    with ThreadPoolExecutor() as pool:
        third = pool.submit(download, 4, max_days_on_disk=2, max_wait_hours=0.01)
        assert not wait([third], timeout=0.7).done
        remove(first)
        assert (third.result() / "b.fit").exists()


def test_a_download_does_not_wait_for_jobs_that_failed_or_never_run(download, monkeypatch):
    monkeypatch.setattr(_scratch, "_RETRY_GRACE_S", 0)
    first = download(1)
    with pytest.raises(PassingError, match="their jobs have not run"):
        download(2, max_days_on_disk=1, max_wait_hours=1e-6)
    with pytest.raises(ZeroDivisionError), reading_downloads([first]):
        print(1 / 0)
    with pytest.raises(PassingError, match="their jobs failed"):
        download(2, max_days_on_disk=1)
    remove_other_days(first.parents[1], ["2020-01-02"])
    assert download(2, max_days_on_disk=1).exists()


def test_failed_downloads_are_resumed_and_stay_within_the_bound(download, archive, tmp_path):
    archive.faults["b.fit"] = [503] * 10
    for day in range(1, 6):
        with pytest.raises(PassingError):
            download(day, max_days_on_disk=2)
    assert len(list((tmp_path / "raw/gbm").iterdir())) == 2
    archive.requests.clear()
    download(5, max_days_on_disk=2)
    assert archive.files_asked_for() == ["b.fit"]


def test_files_that_vanish_are_not_a_lack_of_data(download):
    ((folder := download(1)) / "a.fit").unlink()
    with pytest.raises(PassingError, match="has lost files"), reading_downloads([folder]):
        pass
    assert not folder.exists()


def test_a_folder_that_the_first_release_kept_stays_kept(download):
    folder = download(1)
    (folder / ".contents").write_text("a.fit\nb.fit\n")
    (folder / ".kept").touch()
    with reading_downloads([folder]):
        remove_other_days(folder.parents[1], [])
    assert (folder / "a.fit").exists()
