"""Against the paper's own tables."""

import numpy as np
import pandas as pd
import pytest
from astropy.io import fits

from magnetrawl.bat.imaging._imaging import error_radius_deg
from magnetrawl.config import Candidates, Systematics
from magnetrawl.sky import directions_of, nearest, unit_vector
from magnetrawl.sources.candidates._from_bat_images import NoisePeaks, bat_candidates, review_positions
from magnetrawl.triggers import read_triggers
from tests.support.population import KNOWN, anchored, associated, candidates_of, episode, joined


def full_name(short):
    (name,) = (name for name in KNOWN.magnetars["name"] if name.startswith(short))
    return name


@pytest.fixture(scope="module")
def paper(real_data):
    return pd.read_csv(real_data.parent / "paper/subclusters.csv")


def rebuilt(paper, error_deg):
    """Each of the paper's subclusters as bursts at its position. Only the anchors' labels are given."""
    episodes = []
    for row in paper.itertuples():
        start = pd.Timestamp(row.mean_date) + pd.Timedelta(hours=12 - row.span_h / 2)
        bursts = episode(start, row.ra_deg, row.dec_deg, row.n_bursts, hours=row.span_h, error_deg=error_deg)
        episodes.append(anchored(bursts, full_name(row.association)) if row.assigned_by == "anchor" else bursts)
    return associated(joined(*episodes), systematics=Systematics(fit=False))


@pytest.mark.parametrize("error_deg", [4, 6])
def test_the_inspection_by_eye_is_reproduced(paper, error_deg):
    """The table has no errors. With the default systematics, these two give the scatter that the authors measured."""
    bursts, ours, locator = rebuilt(paper, error_deg)
    for rank, distance in (("nearest", "sep1_deg"), ("second", "sep2_deg")):
        assert list(ours[f"{rank}_magnetar_deg"]) == pytest.approx(list(paper[distance]), abs=0.15)
        assert list(ours[f"{rank}_magnetar"]) == list(paper[rank].map(full_name))

    is_nm, is_named = paper["association"] == "NM", ours["association"].isin(KNOWN.magnetars["name"])
    expected = paper["association"][~is_nm].dropna().map(full_name)
    manual = expected[paper["assigned_by"] == "manual"]
    found = candidates_of(bursts, ours, locator, scrambles=10).candidates.query("channel == 'subcluster'")
    recovered = (ours["association"][manual.index] == manual).sum()
    print(
        f"{recovered} of {len(manual)} manual labels; {(ours['association'][is_nm] == 'Non magnetar').sum()} of 15 NM;"
    )
    print(
        f"open ones named: {list(paper['id'][is_named & paper['association'].isna()])}; {sorted(found['subcluster'])}"
    )
    assert recovered >= 27
    assert (ours["association"][expected.index] == expected)[is_named].all()
    assert not is_named[is_nm].any()
    assert {23, 37, 46, 79} <= set(found["subcluster"])
    assert len(found) <= 8


def test_the_three_bat_candidates(real_data, paper):
    rows = pd.read_csv(real_data.parent / "paper/bat_image_candidates.csv")
    association = rows["subcluster"].map(paper["association"]).map(full_name, na_action="ignore").fillna("unassociated")
    bursts = rows.assign(psource=rows["p_src"], association=association, trigger_id=rows.index, busy=None)
    reviewed = review_positions(
        bursts.assign(bat_error_radius=error_radius_deg(rows["image_snr"])), KNOWN, Candidates(), 4
    )
    found = pd.DataFrame(bat_candidates(reviewed, NoisePeaks(0, np.empty(0), None), 4))
    assert len(reviewed) == 8
    assert list(found["trigtime"].str[:10]) == ["2022-11-12", "2021-09-07", "2021-05-08"]


def test_shipped_tables_agree_with_the_catalogs(real_data):
    theirs = pd.read_csv(real_data.parent / "paper/known_magnetars.csv")
    assert list(KNOWN.magnetars["name"]) == list(theirs["name"])
    moved = KNOWN.magnetars[(KNOWN.magnetars[["ra", "dec"]] != theirs[["ra_deg", "dec_deg"]].to_numpy()).any(axis=1)]
    assert list(moved["name"]) == ["Swift J1555.2-5402", "Swift J1818.0-1607"]
    # The paper's positions of these two are 37″ and 59″ from those of BAT's catalog.
    assert (3600 * nearest(directions_of(moved), directions_of(KNOWN.hard_xray))[1] < 10).all()
    tables = [fits.getdata(real_data / f"catalogs/{mass}MXBwebcat_latest.fits") for mass in "HL"]
    listed = np.concatenate(
        [unit_vector(table["RAdeg"].astype(float), table["DEdeg"].astype(float)) for table in tables]
    )
    listed = listed[np.isfinite(listed[:, 0])]
    assert (
        60 * nearest(directions_of(KNOWN.binaries), np.concatenate([listed, directions_of(KNOWN.hard_xray)]))[1] < 0.2
    ).all()

    flares = read_triggers(real_data / "catalogs/gbm_trigger_catalog.csv").query("classification == 'TRANSNT'")
    outbursts = KNOWN.binaries.dropna()
    row, distance_deg = nearest(directions_of(flares, "ra_max", "dec_max"), directions_of(outbursts))
    flares = flares.assign(name=outbursts["name"].to_numpy()[row])[distance_deg < 0.05].merge(outbursts, on="name")
    during = flares["trigtime"].between(flares["start"], flares["end"]).groupby(flares["trigger_id"]).any()
    assert len(during) > 350
    assert during.all()
