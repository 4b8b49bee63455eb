"""Windows that hold two sources' bursts, or a leap second, with bursts folded through the official responses."""

import pytest

import magnetrawl as mt
from tests.support.official_bursts import load_cases
from tests.support.stage import GRB_MET, GRB_RA_DEC

LEAP_MET = 504921604.0


def followed(folder, time, **more):
    row = {"time": time, "ra_deg": GRB_RA_DEC[0], "dec_deg": GRB_RA_DEC[1]} | more
    return mt.follow_up_in_full([row], archive=folder / "gbm")


@pytest.mark.parametrize(("lag_s", "is_blended"), [(0.6, False), (-0.15, True)])
def test_the_result_is_the_burst_from_the_given_position(real_data, tmp_path, lag_s, is_blended):
    load_cases(real_data).two_sources(tmp_path, lag_s)
    found = followed(tmp_path, f"MET {GRB_MET - 40}")
    row = found.table.iloc[0]
    assert row["fluence"] == pytest.approx(2e-7, abs=3 * row["fluence_err_plus"])
    assert (row["n_from_elsewhere"], row["is_blended"], row["in_leap_second"]) == (1, is_blended, False)
    assert sorted(found.bursts["met"] - GRB_MET + 40) == pytest.approx(sorted([0, lag_s]), abs=0.01)
    assert "came from elsewhere" in found.text()
    assert "probably not" not in found.text()
    assert found._burst_data(0, "sky map").trigger["ra_max"] == row["ra_max"]


def test_a_burst_that_lasts_from_a_leap_second_over_midnight(real_data, tmp_path):
    load_cases(real_data).in_a_leap_second(tmp_path, into_s=0.98)
    found = followed(tmp_path, "2016-12-31 23:59:60.9", before_s=0.25, after_s=0.25)
    row = found.table.iloc[0]
    assert (row["status"], row["n_bursts"], row["in_leap_second"]) == ("detected", 1, True)
    assert (row["time_met"], row["searched_s"]) == (LEAP_MET + 0.9, pytest.approx(0.5, abs=1e-6))
    assert row["met"] - LEAP_MET == pytest.approx(0.98, abs=0.015)
    assert "trigtime is 2016-12-31 23:59:60.9" in row["reason"]
    assert "2016-12-31 23:59:60.900 UTC, from" in found.text()
