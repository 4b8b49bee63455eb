"""Follow-ups of real files, from Python and from the shell."""

import json
import re
import shutil
import sys
from dataclasses import replace
from datetime import UTC, datetime

import healpy as hp
import numpy as np
import pandas as pd
import pytest
from astropy.io import fits

import magnetrawl as mt
from magnetrawl import cli
from magnetrawl.report import build_followup_pages
from magnetrawl.simulate._orbit import survey_attitude
from magnetrawl.simulate._writers import write_poshist
from magnetrawl.sky import SkyMap, unit_vector
from magnetrawl.timing import met_from_utc
from tests.support.official_bursts import load_cases
from tests.support.sampling import sigmas
from tests.support.stage import GRB_RA_DEC

SWIFT = dict(zip(("ra_deg", "dec_deg"), GRB_RA_DEC, strict=True))
GRB_TIME = "2013-12-29 06:39:24.483"
CASE_TIME = "2013-12-29 06:38:44.483"
"""Where `burst_cases.py` puts a single burst."""
KILONOVA = [{"name": "GRB 170817A", "time": "17/08/17 12:41:06.45"}]


def test_grb_131229a(real_data):
    rows = [
        {"name": "with", "time": GRB_TIME} | SWIFT,
        {"name": "without", "time": GRB_TIME},
        {"name": "hidden", "time": GRB_TIME, "ra_deg": 228, "dec_deg": -25},
        {"name": "outside", "time": "2013-12-29 08:00:00"},
        {"name": "slip", "time": "soon"},
        {"name": "quiet", "time": "2013-12-29 06:38:30"},
        {"name": "wide", "time": GRB_TIME, "after_s": 20},
    ]
    found = mt.follow_up_in_full(rows, archive=real_data / "gbm/bn131229277")
    table = found.table.set_index("name")
    print(found, found.text("with"), sep="\n")
    assert list(table["status"]) == [
        "detected",
        "detected",
        "occulted",
        "no_data",
        "no_data",
        "upper_limit",
        "detected",
    ]
    assert list(table["reason"][2:4]) == ["the position was behind the Earth", "there are no TTE data of that time"]
    assert "'soon'" in table.at["slip", "reason"]
    assert table.at["with", "offset_deg"] < 3
    assert table.at["with", "position_probability"] > 0.99
    # The window holds only the first second of the burst, and the fit all of it.
    assert list(table["fluence"][:2]) == pytest.approx([1.0e-5] * 2, rel=0.1)
    assert table["classification"][:2].str.startswith("GRB").all()
    span = "2013-12-29 06:39:00", "2013-12-29 06:40:00"
    trigger = mt.search_span(*span, archive=real_data / "gbm/bn131229277").table.nlargest(1, "snr").squeeze()
    assert list(table["trigger_id"][:2]) == [trigger["trigger_id"]] * 2
    assert list(table["snr"][:2]) == pytest.approx([trigger["snr"]] * 2, rel=1e-5)

    skymap = found.limits.query("spectrum == 'magnetar' and duration == 0.1")["skymap"].item()
    assert np.isnan(skymap).mean() == pytest.approx(0.31, abs=0.02)
    assert np.nanmedian(skymap) < table.at["quiet", "fluence_limit"] < np.nanmax(skymap)
    assert [len(found.plot(name).axes) for name in ("with", "quiet", "outside")] == [6, 4, 0]

    # The burst's later pulses must not count as unrelated transients, though a short window finds them separately.
    assert list(table["chance_coincidence"][["without", "wide"]]) == pytest.approx(np.array([2, 21]) / 4320, rel=0.01)
    assert list(table["fit_position"][:2]) == ["given", "own"]
    assert table.at["without", "epeak_err_plus"] > table.at["with", "epeak_err_plus"]
    # Its stored bins are too wide for this.
    assert table["peak_flux"][:2].notna().all()
    drawn = {axes.get_title("left").split(",")[0]: axes for axes in found.plot("with").axes}
    first_s, last_s = drawn["Whole burst"].get_xlim()
    assert first_s < -1 < 17 < last_s
    noise = next(axes for title, axes in drawn.items() if "off-source windows" in title)
    assert noise.get_xlim()[1] > noise.lines[-1].get_xdata()[0] == table.at["with", "ranking_snr"] > 15
    with pytest.raises(mt.InputError, match="quiet: has no sky map, because no burst was detected"):
        found.write_skymap("unwritten.fit", "quiet")


def test_grb_170817a_needs_an_attitude(real_data, tmp_path):
    folder = shutil.copytree(real_data / "gbm/bn170817529", tmp_path / "files")
    refused = mt.follow_up(KILONOVA, archive=folder).squeeze()
    assert list(refused[["status", "reason"]]) == ["no_data", "there is no attitude (poshist or trigdat)"]

    # The real attitude is not at hand. Over the whole sky and in one detector, any will do.
    met = met_from_utc(datetime(2017, 8, 17, 12, 41, 6, tzinfo=UTC))
    write_poshist(folder / "glg_poshist_all_170817_v00.fit", survey_attitude(np.arange(met - 600, met + 600)))
    found = mt.follow_up_in_full(KILONOVA, archive=folder)
    print(found)
    assert found.table["status"].item() == "detected"
    assert 0.1 < found.table["duration"].item() < 1


def look(monkeypatch, *arguments):
    monkeypatch.setattr(sys, "argv", ["magnetrawl", "look", *map(str, arguments)])
    cli.main()


def test_the_command_gives_the_same_as_python(real_data, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    archive, radio = real_data / "gbm/bn131229277", ["--dm", 500, "--frequency", 600]
    look(
        monkeypatch,
        "13/12/29",
        "06:41:05.762",
        "--ra",
        "05:40:55.8",
        "--dec",
        "-04:23:46",
        *radio,
        "--archive",
        archive,
        "--json",
    )
    printed = json.loads(capsys.readouterr().out)
    assert printed["time"].startswith("2013-12-29T06:40:59.999")
    assert (len(printed["limits"]), [path.name for path in tmp_path.iterdir()]) == (9, [printed["figure"]])
    row = mt.follow_up([{"name": "same", "time": printed["time"]} | SWIFT], archive=archive).squeeze()
    for name in ("snr", "false_alarm_probability", "fluence_limit"):
        assert printed[name] == pytest.approx(row[name], rel=1e-3)


@pytest.fixture(scope="module")
def cases(real_data):
    return load_cases(real_data)


def toward(position, folder):
    return [CASE_TIME, "--ra", position[0], "--dec", position[1], "--archive", folder / "gbm"]


def test_the_command_gives_what_a_circular_needs(cases, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    cases.shaded_detectors(tmp_path)
    files = ["--skymap", "total.fit", "--statistical-skymap", "statistical.fit", "--ogip", "spectra"]
    look(monkeypatch, *toward(cases.second_position(), tmp_path), *files, "--json")
    row = json.loads(capsys.readouterr().out)
    assert row["fluence"] == pytest.approx(1e-6, abs=sigmas(2) * row["fluence_err_plus"])
    assert (row["best_model"], row["kt_is_bounded"], row["alpha"]) == ("ottb", True, None)
    assert row["kt"] == pytest.approx(30, abs=sigmas(2) * row["kt_err_plus"])
    assert row["fit_note"].endswith("as if shaded: n9, na")
    assert (row["fluence_is_lower_limit"], row["fit_is_poor"], row["fluence_band_kev"]) == (False, False, [8, 200])
    # It is a Gaussian pulse with a σ of 20 ms, so T90 begins 33 ms early, and 64 ms hold 89% of it.
    assert (pd.Timestamp(row["start_time"]) - pd.Timestamp(row["time"])).total_seconds() == pytest.approx(
        -0.033, abs=3e-3
    )
    assert row["peak_energy_flux"] == pytest.approx(0.89e-6 / 0.064, abs=sigmas(2) * row["peak_energy_flux_err_plus"])
    for each in row["detectors"]:
        official = fits.getval(next(cases.OTHER.glob(f"glg_cspec_{each['name']}_*.rsp")), "DET_ANG", 2)
        assert each["angle_deg"] == pytest.approx(official, abs=1)

    total, statistical = (SkyMap(np.log(hp.read_map(row[key]).clip(1e-30))) for key in ("skymap", "statistical_skymap"))
    assert total.area_deg2(0.9) == pytest.approx(row["area90_total_deg2"], rel=1e-3)
    assert statistical.area_deg2(0.9) == pytest.approx(row["area90_deg2"], rel=1e-3)
    assert total.credible_level(unit_vector(*cases.second_position())) < 0.9
    assert row["ogip"] == [
        f"spectra/{each['name']}.{end}" for each in row["detectors"] for end in ("pha", "bak", "rsp")
    ]
    header = fits.getheader(row["ogip"][0], "SPECTRUM")
    assert header["TSTOP"] - header["TSTART"] == pytest.approx(row["fit_stop"] - row["fit_start"], abs=1e-4)


def test_a_burst_mislocalized_by_shaded_detectors_is_also_fitted_at_the_given_position(
    cases, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    cases.shaded_detectors(tmp_path, ("n1", "n2", "n9", "na"), 2)
    (tmp_path / "file").touch()
    with pytest.raises(SystemExit, match="--ogip: file/spectra: cannot be written"):
        look(monkeypatch, *toward(cases.second_position(), tmp_path), "--ogip", "file/spectra")
    printed = capsys.readouterr().out
    fluence = re.search(r"the given one would give (\S+) erg/cm2, if n1, n2, n9, na were shaded", printed)[1]
    assert float(fluence) == pytest.approx(1e-6, rel=0.1)
    for label in ("start", "T90", "detectors", "spectrum", "goodness", "fluence", "peak flux, 64 ms", "90% area"):
        assert re.search(f"^{label}  ", printed, re.MULTILINE), label
    assert re.search(r"^position .* deg \(90%\), with the systematic error", printed, re.MULTILINE)


def test_a_saturated_bursts_fluence_is_a_lower_limit(cases, tmp_path):
    cases.saturated(tmp_path)
    row = {"name": "plateau", "time": CASE_TIME} | SWIFT
    found = mt.follow_up_in_full([row], archive=tmp_path / "gbm")
    result = found.table.squeeze()
    assert result["fluence"] < 4e-5
    assert list(result[["saturated", "fluence_is_lower_limit"]]) == [True, True]
    assert "the fluence is a lower limit" in result["reason"]
    assert re.search("^fluence +at least", found.text(), re.MULTILINE)

    build_followup_pages(
        found._tables, found._request_rows, found._config, tmp_path / "index.html", 1, is_simulated=False
    )
    assert "≥ " in (tmp_path / "index.html").read_text()
    assert "with the systematic error" in (tmp_path / "followups/plateau.html").read_text()
    assert pd.read_csv(tmp_path / "followups/plateau.sky.csv")["probability_total"].sum() == pytest.approx(1)
    assert pd.read_csv(tmp_path / "followups/plateau.whole_burst.csv")["stop_s"].max() > 0.25

    # An earlier release stored neither the total error nor the spectrum.
    released = found.table.loc[:, :"fit_note"].drop(columns="area90_total_deg2").join(found.table.filter(like="bat_"))
    (gathered,), unstored = found._request_rows, dict.fromkeys(["skymap_total", "earth_ra", "spectrum_counts"])
    old = replace(
        found, table=released, _request_rows=[gathered._replace(candidates=[gathered.candidates[0] | unstored])]
    )
    assert re.search(r"^position .*, statistical\)", old.text(), re.MULTILINE)
    assert old.plot().axes[-1].get_title("left") == "Its position, without the systematic error"


def test_an_archive_without_continuous_data_is_named(real_data, tmp_path, monkeypatch, capsys, caplog):
    monkeypatch.chdir(tmp_path)
    folder = tmp_path / "archive/triggers/2013/bn131229277/current"
    folder.mkdir(parents=True)
    for pattern in ("glg_tte_n9*", "glg_trigdat*"):
        shutil.copy(next((real_data / "gbm/bn131229277").glob(pattern)), folder)
    asked = ["2013-12-29 12:00:00", "--archive", "archive", "--json", "--skymap", "map.fit"]
    look(monkeypatch, *asked)
    printed = capsys.readouterr()
    row = json.loads(printed.out)
    assert (row["status"], row["skymap"]) == ("no_data", None)
    assert row["reason"].startswith("the GBM archive has no daily/ folder of continuous data")
    assert row["reason"] in caplog.text
    assert re.search("NOTE: --skymap: .*no burst was detected", printed.err)

    (tmp_path / "archive/daily").mkdir()
    look(monkeypatch, *asked)
    assert json.loads(capsys.readouterr().out)["reason"] == "there are no TTE data of that time"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["04/05/2020 12:00:00"], "TIME: .*day or with the month|TIME: .*could be"),
        ([GRB_TIME, "--ra", "10"], "--dec"),
        ([GRB_TIME, "--source", "SGR 1953+2154"], "SGR 1935"),
        ([GRB_TIME, "--figure", "a.txt"], "--figure: is a.txt"),
        ([GRB_TIME, "--skymap", "."], "--skymap: is the folder"),
        ([GRB_TIME, "--skymap", "a.fit", "--statistical-skymap", "a.fit"], "is the same file as --skymap"),
        ([GRB_TIME, "--ogip", __file__], "--ogip: is the file"),
        ([GRB_TIME, "--bat-archive", "absent"], "absent: as BAT's archive"),
    ],
)
def test_the_command_names_a_bad_argument(monkeypatch, tmp_path, arguments, message):
    with pytest.raises(SystemExit, match=message):
        look(monkeypatch, *arguments, "--archive", tmp_path)
