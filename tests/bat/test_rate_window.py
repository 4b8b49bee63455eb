from datetime import UTC, date, datetime

import numpy as np
import pytest

from magnetrawl.bat import Archive, search_rates, search_rates_in_windows
from magnetrawl.bat.files._rates import Rates
from magnetrawl.config import BatRates
from magnetrawl.files import BadFiles
from magnetrawl.timing import Intervals, day_span_met, met_from_utc
from tests.support.bat import triggers_at
from tests.support.sampling import fewest_of, most_of

DAY, GRB_FILE = date(2017, 11, 8), "sw00085791007brtms.lc.gz"
GRB_MET = met_from_utc(datetime(2017, 11, 8, 15, 44, 46, 504000, UTC))
GRB_WINDOW = (GRB_MET - 1, GRB_MET + 1)


@pytest.fixture
def grb_file(real_data):
    return real_data / "bat/rates" / GRB_FILE


@pytest.fixture
def grb_folder(grb_file, tmp_path):
    (tmp_path / GRB_FILE).write_bytes(grb_file.read_bytes())
    return tmp_path


def searched(folder, windows, bursts=None):
    return search_rates_in_windows(
        Archive.around(folder, DAY), DAY, windows, bursts or [None] * len(windows), BatRates()
    )


def test_grb_171108a_is_found_with_and_without_gbm(grb_folder, monkeypatch):
    reads, read = [], Rates.read
    monkeypatch.setattr(Rates, "read", lambda path: reads.append(path) or read(path))
    blind, told = searched(grb_folder, [GRB_WINDOW] * 2, [None, (GRB_MET, 0.032)])
    assert len(reads) == 1
    (trigger,) = search_rates(DAY, triggers_at(GRB_MET, 0.032), Archive.around(grb_folder, DAY), BatRates(), BadFiles())
    assert told["bat_snr"] == trigger["bat_snr"]
    assert told["bat_false_alarm_probability"] == 1 / (1 + trigger["shifted"].sum())
    for row in (blind, told, *searched(grb_folder, [GRB_WINDOW])):
        assert row["bat_snr"] > 8
        assert row["bat_false_alarm_probability"] < 0.01
        assert row["bat_note"] is None


def test_what_cannot_be_measured_has_a_note_and_no_number(grb_folder):
    first_met = Rates.read(grb_folder / GRB_FILE).start_met[0]
    windows = [(first_met - 50, first_met - 48), (first_met - 10, first_met + 1), (GRB_MET - 100, GRB_MET + 100)]
    rows = searched(grb_folder, windows)
    (grb_folder / GRB_FILE).write_bytes((grb_folder / GRB_FILE).read_bytes()[:50_000])
    rows += searched(grb_folder, [GRB_WINDOW])
    for row, note in zip(rows, ["no BAT data", "too little", "too long", GRB_FILE], strict=True):
        assert note in row["bat_note"]
        assert row["bat_snr"] is row["bat_false_alarm_probability"] is None
    assert searched(grb_folder, []) == []


def test_a_window_shorter_than_a_bin(grb_folder):
    assert searched(grb_folder, [(GRB_MET - 0.005, GRB_MET + 0.005)])[0]["bat_snr"] > 8


def test_probabilities_of_random_windows_are_uniform(grb_file):
    archive = Archive.around(grb_file.parent, DAY)
    archive = Archive(tuple([file for file in archive.on(DAY, "rates") if "brtms" in file.path.name][:5]))
    start_met = np.concatenate([Rates.read(file.path).start_met for file in archive.files])
    start_met = start_met[Intervals.of(*day_span_met(DAY)).padded(-2).contains(start_met)]
    centres_met = np.random.default_rng(0).choice(start_met, 300)
    rows = search_rates_in_windows(archive, DAY, [(met - 1, met + 1) for met in centres_met], [None] * 300, BatRates())
    found = np.array([row["bat_false_alarm_probability"] for row in rows if row["bat_note"] is None])
    assert len(found) > 270
    for threshold in (0.01, 0.1, 0.5):
        assert fewest_of(len(found), threshold) <= np.sum(found <= threshold) <= most_of(len(found), threshold)
