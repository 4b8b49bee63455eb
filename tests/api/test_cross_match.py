import shutil
from datetime import date

import numpy as np
import pandas as pd
import pytest
import yaml
from astropy.io import fits
from astropy.table import Table
from astropy.time import Time

from magnetrawl import InputError, open_results, tables
from magnetrawl.exposure._completeness import encode_fluence
from magnetrawl.gbm import read_attitude
from magnetrawl.sky import pixel_directions, ra_dec_deg, unit_vector
from magnetrawl.tables import write_table
from magnetrawl.timing import Intervals, day_span_met, utc_from_met
from tests.support.exposure import collected, day_row
from tests.support.made_up_run import released

DAY = date(2015, 10, 13)
START_MET, STOP_MET = day_span_met(DAY)
NAME, RA, DEC = "SGR 1935+2154", 293.732, 21.897
MAGNETARS = {"name": ["SGR 0501+4516", NAME], "ra": [75.278, RA], "dec": [45.276, DEC]}
OWN_FLUENCE = 2e-8


def sky_fluence(directions):
    return 6e-8 * (1 + directions[..., 2] / 2)


def trigger(name, met, **more):
    position = {"ra_max": RA + 2, "dec_max": DEC, "area90_deg2": 50.0, "duration": 0.1, "snr": 12.0}
    return {"trigger_id": name, "met": met, "trigtime": utc_from_met(met), "classification": "SGR3"} | position | more


def listed(*mets, **columns):
    return pd.DataFrame({"met": mets} | columns)


@pytest.fixture(scope="module")
def poshist(real_data):
    return real_data / "gbm/glg_poshist_all_151013_v00.fit.gz"


@pytest.fixture(scope="module")
def made_up(poshist, tmp_path_factory):
    """Give a run along a real orbit, whose last hour was not asked for, and a time at which its source is high."""
    folder, attitude = tmp_path_factory.mktemp("run"), read_attitude([poshist])
    unasked = Intervals.of(STOP_MET - 3600, STOP_MET)
    searched = Intervals.of(START_MET, STOP_MET) - attitude.saa - unasked
    times = [met for met in np.arange(START_MET, STOP_MET, 300) if searched.padded(-300).contains(met)]
    met = min(times, key=lambda met: attitude.at(met).earth_j2000 @ unit_vector(RA, DEC))
    losses = {"SAA": (attitude.saa & Intervals.of(START_MET, STOP_MET)) - unasked, "not asked for": unasked}
    lost = [
        {"start_met": start, "stop_met": stop, "detector": "all", "reason": reason}
        for reason, times in losses.items()
        for start, stop in zip(times.starts, times.stops, strict=True)
    ]
    levels = encode_fluence(np.array([9e-8, OWN_FLUENCE, *sky_fluence(pixel_directions(4))]))
    row = day_row(attitude, searched, lambda n_bins: np.tile(levels, (n_bins, 1)))
    bursts = [
        trigger("first", met, catalog_index=0, association=NAME),
        trigger("second", met + 0.8, catalog_index=1, association=NAME, ra_max=RA - 90),
        trigger("long", met + 20, catalog_index=2, association="unassociated", t90_start=-3.0, t90=4.0),
    ]
    others = [trigger("hard", met + 40), trigger("flare", met + 60, busy="solar_flare")]
    cut = [trigger("glitch", met + 80, slide=0, veto="glitch"), trigger("slid", met + 100, slide=1)]
    written = {
        "catalog": (tables.CATALOG, bursts),
        "triggers": (tables.TRIGGERS, others),
        "significance/all_triggers": (tables.ALL_TRIGGERS, cut),
        "livetime": (tables.LIVETIME, [{"day": DAY, "livetime_s": searched.total_s, "lost": lost}]),
        "exposure": (tables.EXPOSURE, collected([row], MAGNETARS).magnetars),
        "sources/bursts_per_magnetar": (
            tables.BURSTS_PER_MAGNETAR,
            pd.DataFrame(MAGNETARS).rename(columns={"name": "magnetar"}),
        ),
        "significance/pastro_thresholds": (
            tables.PASTRO_THRESHOLDS,
            [{"classification": "SGR3", "min_pastro": 0.9, "snr2": 14.0**2}],
        ),
        f"days/{DAY}/exposure": (tables.DAY_EXPOSURE, [row]),
    }
    for name, (table, rows) in written.items():
        write_table(folder / f"{name}.parquet", table, table.completed(rows))
    (folder / "provenance").mkdir()
    (folder / "provenance/config.yaml").write_text(yaml.safe_dump({"seed": 0}))
    return open_results(folder), met, attitude


def test_the_nearest_burst_within_the_tolerance_matches(made_up):
    run, met, _ = made_up
    times = listed(met + 0.7, met - 0.9, met - 1.2, met + 16.5)
    found = run.cross_match(times)
    assert list(found["trigger_id"].fillna("")) == ["second", "first", "", "long"]
    assert list(found["n_matches"]) == [2, 1, 0, 1]
    assert list(found["offset_s"]) == pytest.approx([0.1, 0.9, np.nan, 3.5], abs=1e-5, nan_ok=True)
    assert list(run.cross_match(times, tolerance_s=1.5)["status"]) == ["matched"] * 4
    assert list(run.cross_match(times, tolerance_s=0.1)["status"]) == ["matched", *["unmatched"] * 3]
    assert run.cross_match(listed(met - 5, before_s=0, after_s=5.5))["trigger_id"].item() == "first"


def test_a_burst_from_elsewhere_is_no_match_unless_it_has_the_sources_name(made_up):
    run, met, _ = made_up
    elsewhere = listed(met + 20, ra_deg=RA - 80, dec_deg=DEC)
    (row,) = run.cross_match(elsewhere).iloc
    assert (row["status"], row["other_trigger_id"]) == ("unmatched", "long")
    assert "position does not agree" in row["other_reason"]
    assert run.cross_match(elsewhere, min_position_chance=0)["trigger_id"].item() == "long"
    for position in ({"source": "sgr j1935"}, {"ra_deg": RA + 0.01, "dec_deg": DEC}):
        (row,) = run.cross_match(listed(met + 0.8, **position), tolerance_s=0.1).iloc
        assert (row["trigger_id"], row["source"]) == ("second", NAME)


def test_triggers_outside_the_catalog_are_named_with_the_cause(made_up):
    run, met, _ = made_up
    found = run.cross_match(listed(met + 40, met + 60, met + 80, met + 100, source=NAME))
    assert list(found["other_trigger_id"].fillna("")) == ["hard", "flare", "glitch", ""]
    assert [text.split()[-1] for text in found["other_reason"][:3]] == ["catalog", "solar_flare", "glitch"]
    assert list(found["coverage"]) == ["observed", "busy", "observed", "observed"]
    assert list(found["observed_s"]) == pytest.approx([2, 0, 2, 2])


def test_coverage_is_that_of_a_real_poshist(made_up, poshist):
    run = made_up[0]
    rows = fits.getdata(poshist, 1)
    rows = rows[(rows["SCLK_UTC"] >= START_MET) & (rows["SCLK_UTC"] < STOP_MET - 3600)]
    place_m = np.column_stack([rows[f"POS_{axis}"] for axis in "XYZ"]).astype(float)
    along_m = place_m @ unit_vector(RA, DEC)
    is_clear = (along_m > 0) | ((place_m**2).sum(1) - along_m**2 > 6441e3**2)
    expected = np.where(rows["FLAGS"] & 2, "saa", np.where(is_clear, "observed", "occulted"))
    # Within a few seconds of a change, the result depends on how the stored orbit and flags are sampled.
    chosen = [row for row in range(5, len(rows) - 5, 401) if len(set(expected[row - 5 : row + 6])) == 1]
    found = run.cross_match(listed(*rows["SCLK_UTC"][chosen], source=NAME))
    assert list(found["coverage"]) == list(expected[chosen])
    assert set(found["coverage"]) == {"saa", "observed", "occulted"}
    assert (found["fluence_50"].notna() == (found["coverage"] == "observed")).all()
    whole_day = run.cross_match(listed(START_MET, source=NAME, before_s=0, after_s=86400))
    assert whole_day["observed_s"].item() == pytest.approx((expected == "observed").sum(), rel=2e-3)


def test_times_outside_the_run_and_bad_rows_keep_their_order(made_up):
    times = {"time": ["2015-10-13 23:30:00", "soon", "2015-10-14 12:00:00"], "name": list("abc")}
    found = made_up[0].cross_match(times)
    assert list(found["name"]) == list("abc")
    assert list(found["status"]) == ["unmatched", "bad_row", "unmatched"]
    assert list(found["coverage"].fillna("")) == ["not_in_run", "", "not_in_run"]
    assert "soon" in found["reason"][1]
    assert found["fluence_50"].isna().all()


def test_the_completeness_limit_is_the_sources_own_or_the_skys(made_up):
    run, met, attitude = made_up
    # Without a burst that day, p_astro asks for twice the SNR.
    quiet, zenith = 2**1.15, -attitude.at(met + 120).earth_j2000
    (own,) = run.cross_match(listed(met + 120, source=NAME)).iloc
    assert own["fluence_50"] == pytest.approx(OWN_FLUENCE, rel=0.021)
    assert own["fluence_90"] / own["fluence_50"] == pytest.approx(np.exp(1.2816 * 0.38), rel=1e-3)
    localized = run.cross_match(listed(met + 120, **dict(zip(("ra_deg", "dec_deg"), ra_dec_deg(zenith), strict=True))))
    # Three roundings to steps of 4% lie between.
    assert localized["fluence_50"].item() == pytest.approx(quiet * sky_fluence(zenith), rel=0.065)
    (anywhere,) = run.cross_match(listed(met + 120)).iloc
    in_view = pixel_directions(32)[pixel_directions(32) @ zenith > -np.cos(np.radians(69))]
    assert anywhere["fluence_50"] == pytest.approx(quiet * np.exp(np.log(sky_fluence(in_view)).mean()), rel=0.065)
    assert "Earth may have hidden" in anywhere["reason"]


def test_in_a_run_on_one_source_the_completeness_limit_is_that_of_the_exposure(made_up, tmp_path):
    run, met, _ = made_up
    folder = shutil.copytree(run.folder, tmp_path / "run")
    row = tables.read_row(path := folder / f"days/{DAY}/exposure.parquet")
    row["source_levels"] = np.tile(encode_fluence(np.array([8e-9, 1.5e-8, 5e-9])), len(row["track_live_s"]))
    storm = {"start_met": met - 600, "stop_met": met + 600, "threshold_snr": 4.4, "rate_per_day": 500.0}
    activity = tables.SOURCE_ACTIVITY.completed([storm])
    write_table(path, tables.DAY_EXPOSURE, [row])
    write_table(folder / "source/activity.parquet", tables.SOURCE_ACTIVITY, activity)
    (folder / "provenance/config.yaml").write_text("source: sgr j1935")
    bursts = run.catalog[["trigger_id", "association", "met", "trigtime"]][:1].to_dict("records")
    expected = collected([row], MAGNETARS, bursts=bursts, activity=activity).bursts["fluence_50"].item()
    assert expected < OWN_FLUENCE / 2
    assert open_results(folder).cross_match(listed(met, source=NAME))["fluence_50"].item() == pytest.approx(
        expected, rel=1e-6, abs=0
    )


def test_a_run_without_live_time_does_not_claim_to_have_looked(made_up, tmp_path):
    folder = shutil.copytree(made_up[0].folder, tmp_path / "run", ignore=shutil.ignore_patterns("livetime.*"))
    found = open_results(folder).cross_match(listed(made_up[1], made_up[1] + 120))
    assert found[["status", "coverage"]].to_numpy().tolist() == [["matched", "unknown"], ["unmatched", "unknown"]]
    assert found["observed_s"].isna().all()


def test_a_file_and_an_astropy_table_give_the_same(made_up, tmp_path):
    run, met, _ = made_up
    times = Time([utc_from_met(met), utc_from_met(met + 40)], precision=6)
    (tmp_path / "list.csv").write_text("time\n" + "\n".join(times.isot))
    found = run.cross_match(tmp_path / "list.csv")
    pd.testing.assert_frame_equal(found, run.cross_match(Table({"time": times.tt})))
    assert list(found["status"]) == ["matched", "unmatched"]
    assert run.cross_match([]).empty


@pytest.mark.parametrize("given", [{"tolerance_s": -1}, {"tolerance_s": "1"}, {"min_position_chance": np.nan}])
def test_a_bad_argument_is_named(made_up, given):
    with pytest.raises(InputError, match=next(iter(given))):
        made_up[0].cross_match(listed(made_up[1]), **given)


def test_the_first_releases_tables_can_be_exported(tmp_path):
    run = open_results(released(tmp_path))
    burst = run.catalog.iloc[0]
    found = pd.concat([run.cross_match(listed(burst["met"], **position)) for position in ({}, {"source": NAME})])
    assert list(found["trigger_id"]) == [burst["trigger_id"]] * 2
    assert list(found["coverage"]) == ["observed", "unknown"]
    assert found["fluence_50"].isna().all()
    assert run.astropy_table()["fluence"].unit == "erg/cm2"
    assert run.astropy_table("livetime")["livetime_s"].unit == "s"

    text = run.latex(["trigger_id", "glon_max", "t90"], run.catalog[:1], environment="table*", path=tmp_path / "a.tex")
    assert (tmp_path / "a.tex").read_text() == text
    assert [name in text for name in run.catalog["trigger_id"][:2]] == [True, False]
    assert "Fluence" in run.latex()
    for subject, bad in (("columns", "flunce"), ("rows", run.catalog[["t90"]]), ("environment", "deluxe")):
        with pytest.raises(InputError, match=subject):
            run.latex(**{subject: bad})
