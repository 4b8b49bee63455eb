"""From untidy and real files to positions and fluences."""

from dataclasses import replace

import healpy as hp
import numpy as np
import pytest
from astropy.coordinates import SkyCoord

import magnetrawl as mt
from magnetrawl.gbm import NAI
from magnetrawl.simulate._writers import write_tte
from magnetrawl.sky import unit_vector
from magnetrawl.timing import utc_from_met
from tests.support.official import bremsstrahlung, read_official
from tests.support.stage import GRB_MET, GRB_RA_DEC, Stage


def one_boxcar(duration_s):
    """Search one boxcar width only, since a bright burst passes the screening in all of them, which is slow."""
    return {"search": {"durations_s": [duration_s]}}


def credible_level(localization, ra_deg, dec_deg):
    skymap = localization.skymap
    return skymap[skymap > skymap[hp.vec2pix(hp.npix2nside(len(skymap)), *unit_vector(ra_deg, dec_deg))]].sum()


def test_a_raised_threshold_and_a_dropout_in_real_files(database, real_data, tmp_path):
    stage, folder, fluence = Stage.real(database, real_data), real_data / "gbm/bn131229277", 1e-6
    kev = np.linspace(8, 200, 2000)
    scale = fluence / np.trapezoid(kev * bremsstrahlung(kev) * 1.602e-9, kev)
    for name in NAI:
        spectrum = read_official(folder / f"glg_cspec_{name}_bn131229277_v00.rsp").counts(bremsstrahlung) * scale
        events = stage.background[name].between(GRB_MET - 45, GRB_MET - 10)
        for at_s in (-30, -20):
            channel = np.repeat(np.arange(128, dtype=np.uint8), stage.rng.poisson(spectrum))
            events = events.plus([stage.rng.normal(GRB_MET + at_s, 0.05, len(channel))], [channel])
        kept = (np.abs(events.met - GRB_MET + 20) > 0.01) & ((events.edges_kev[events.channel] > 25) | (name < "n9"))
        events = replace(events, met=events.met[kept], channel=events.channel[kept])
        write_tte(tmp_path / f"glg_tte_{name}_bn131229277_v00.fit", events)
    for trigdat in folder.glob("glg_trigdat*"):
        (tmp_path / trigdat.name).symlink_to(trigdat)

    found = mt.search_span(
        utc_from_met(GRB_MET - 45), utc_from_met(GRB_MET - 10), archive=tmp_path, settings=one_boxcar(0.179)
    )
    assert "n9 na nb raised threshold: 35 s; empty channels left out below 2" in found.note
    assert "telemetry dropout: 0.020 s" in found.note
    whole, broken = found
    assert not any(events.live.contains(GRB_MET - 20) for events in broken._cutout.events.values())
    position = SkyCoord(*GRB_RA_DEC, unit="deg")
    assert mt.localize(whole).position.separation(position).deg < 5
    fit = mt.fit_burst(whole, position)
    assert fit.fluence == pytest.approx(fluence, rel=0.15)
    assert fit.models["kt"]["ottb"] == pytest.approx(30, rel=0.15)


def test_grb_080916c_with_its_bgo(real_data, tmp_path):
    for path in real_data.glob("gbm/bn080916009*/glg_t*"):
        (tmp_path / path.name).symlink_to(path)
    (burst,) = mt.search_span(
        "2008-09-16 00:12:45", "2008-09-16 00:12:55", archive=tmp_path, settings=one_boxcar(1.979)
    )
    assert list(burst._cutout.events) == ["n0", "n3", "n4", "b0"]
    localization = mt.localize(burst)
    assert localization.classification.startswith("GRB")
    assert credible_level(localization, 119.847, -56.638) < 0.99
