"""Sky maps with their systematic error, as files and as figures."""

import healpy as hp
import numpy as np
import pandas as pd
import pytest
from astropy.io import fits
from hypothesis import given, settings, strategies as st
from matplotlib.contour import ContourSet
from matplotlib.figure import Figure

from magnetrawl import InputError
from magnetrawl.config import Systematics
from magnetrawl.gbm import DETECTORS, detector_angles_deg, read_attitude
from magnetrawl.plots import draw_sky
from magnetrawl.records import write_gbm_skymap
from magnetrawl.sky import AREA90_PER_VARIANCE, SkyMap, pixel_directions, separation_deg, total_area90_deg2, unit_vector
from tests.support.stage import GRB_MET, GRB_RA_DEC

ONE_GAUSSIAN = Systematics(core_share=1, core_deg=4, shared_deg=3)
"""Its σ is 5°."""
GDT_PRIMARY_KEYS = """CREATOR FILETYPE TELESCOP INSTRUME OBSERVER ORIGIN DATE DATE-OBS DATE-END TIMESYS TIMEUNIT MJDREFI
MJDREFF TSTART TSTOP FILENAME TRIGTIME OBJECT RADECSYS EQUINOX RA_OBJ DEC_OBJ ERR_RAD THETA PHI LOC_SRC CLASS OBJ_CLAS
GEO_LONG GEO_LAT RA_SCX DEC_SCX RA_SCZ DEC_SCZ LOC_VER LOC_ENRG LMETHOD"""
GDT_MAP_KEYS = "PIXTYPE ORDERING COORDSYS NSIDE FIRSTPIX LASTPIX INDXSCHM OBJECT SUN_RA SUN_DEC GEO_RA GEO_DEC GEO_RAD"


def gaussian(ra_deg, dec_deg, sigma_deg, nside=64):
    offset_deg = separation_deg(pixel_directions(nside), unit_vector(ra_deg, dec_deg))
    return SkyMap.from_log_density(-(offset_deg**2) / (2 * sigma_deg**2))


@pytest.fixture(scope="module")
def trigdat(real_data):
    return next((real_data / "gbm/bn131229277").glob("glg_trigdat*"))


@pytest.fixture(scope="module")
def trigger(trigdat):
    position = dict(zip(("ra_max", "dec_max"), GRB_RA_DEC, strict=True))
    boxcar = {"trigger_id": "20131229-23964483", "met": GRB_MET, "duration": 1.0}
    return boxcar | position | vars(read_attitude([trigdat]).at(GRB_MET))


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.floats(0, 360), st.floats(-90, 90), st.floats(1, 8))
def test_errors_add_in_quadrature_anywhere_on_the_sky(ra_deg, dec_deg, sigma_deg):
    total = gaussian(ra_deg, dec_deg, sigma_deg).blurred(ONE_GAUSSIAN.single_burst_components)
    area90_deg2 = AREA90_PER_VARIANCE * (sigma_deg**2 + 5**2)
    assert total.area_deg2(0.9) == pytest.approx(area90_deg2, rel=0.03)
    assert total.radius_deg(unit_vector(ra_deg, dec_deg), 0.9) == pytest.approx(np.sqrt(area90_deg2 / np.pi), rel=0.03)


@pytest.mark.parametrize(
    ("name", "systematics", "variance_deg2"), [("a.fit", None, 4), ("é.fits.gz", ONE_GAUSSIAN, 29)]
)
def test_healpy_opens_either_map(tmp_path, trigger, name, systematics, variance_deg2):
    path = write_gbm_skymap(tmp_path / name, gaussian(*GRB_RA_DEC, 2), trigger, systematics)
    probability, significance = hp.read_map(path, field=(0, 1))
    assert probability.sum() == pytest.approx(1, abs=1e-5)
    assert probability.argmax() == hp.ang2pix(64, *GRB_RA_DEC, lonlat=True)
    # This is how gdt-fermi measures an area.
    area90_deg2 = np.count_nonzero(1 - significance <= 0.9) * hp.nside2pixarea(64, degrees=True)
    assert area90_deg2 == pytest.approx(AREA90_PER_VARIANCE * variance_deg2, rel=0.03)
    assert fits.getval(path, "SYSERR") == bool(systematics)
    assert fits.getval(path, "ERR_RAD") == pytest.approx(1.51 * variance_deg2**0.5, rel=0.05)


def test_the_headers_are_those_of_the_gbm_teams_maps(tmp_path, trigger, trigdat):
    with fits.open(write_gbm_skymap(tmp_path / "a.fit", gaussian(*GRB_RA_DEC, 2), trigger, None)) as (primary, table):
        assert set(GDT_PRIMARY_KEYS.split()) <= set(primary.header)
        axes = [f"{name.upper()}_{angle}" for name in DETECTORS for angle in ("RA", "DEC")]
        assert {*GDT_MAP_KEYS.split(), *axes} <= set(table.header)
        assert (table.name, table.columns.names) == ("HEALPIX", ["PROBABILITY", "SIGNIFICANCE"])
        position_m, quaternion = (np.array(each.split("[")[1][:-1].split(), float) for each in table.header["COMMENT"])
        assert position_m == pytest.approx(1000 * trigger["position_km"])
        assert quaternion == pytest.approx(trigger["quaternion"], abs=1e-7)
        for key in ("RA_SCX", "DEC_SCX", "RA_SCZ", "DEC_SCZ", "GEO_LONG", "GEO_LAT"):
            assert primary.header[key] == pytest.approx(fits.getval(trigdat, key), abs=0.5), key


def test_the_detectors_angles_are_those_of_the_official_responses(trigdat):
    pointing = read_attitude([trigdat]).at(GRB_MET)
    for name in DETECTORS:
        header = fits.getheader(trigdat.with_name(f"glg_cspec_{name}_bn131229277_v00.rsp"), 2)
        ours_deg = detector_angles_deg(pointing, unit_vector(header["RA_OBJ"], header["DEC_OBJ"]))[name]
        assert ours_deg == pytest.approx(header["DET_ANG"], abs=0.5), name


def test_the_catalogs_total_area_is_that_of_the_blurred_map():
    maps, error = [gaussian(10, 20, sigma_deg) for sigma_deg in (0.5, 4, 15)], Systematics().single_burst_components
    areas_deg2 = total_area90_deg2([*(each.area_deg2(0.9) for each in maps), np.nan], error)
    assert areas_deg2 == pytest.approx(
        [*(each.blurred(error).area_deg2(0.9) for each in maps), np.nan], rel=0.02, nan_ok=True
    )


def test_a_map_that_cannot_be_written_is_named(tmp_path, trigger):
    (tmp_path / "file").touch()
    for path, message in ((tmp_path, "is a folder"), (tmp_path / "file/a.fit", r"a\.fit: cannot be written")):
        with pytest.raises(InputError, match=message):
            write_gbm_skymap(path, gaussian(0, 0, 2), trigger, None)


@pytest.mark.parametrize("skymap", [gaussian(100, 20, 0.5), None], ids=["a map", "a quoted area"])
def test_the_figure_outlines_the_total_error_first(skymap):
    burst = {"ra_max": 100, "dec_max": 20, "area90_deg2": 3.6, "met": GRB_MET, "association": ""}
    burst |= dict.fromkeys(["anchor_ra", "anchor_dec", "earth_ra"], np.nan)
    magnetars = pd.DataFrame({"magnetar": ["far"], "ra": [280.0], "dec": [-20.0]})
    draw_sky(axes := Figure().add_subplot(), burst, skymap, magnetars, 5, ONE_GAUSSIAN)
    assert next(label for label in axes.get_legend_handles_labels()[1] if "%" in label) == "90%, total error"
    assert np.hypot(
        *next(each for each in axes.collections if isinstance(each, ContourSet)).get_paths()[0].vertices.T
    ) == pytest.approx(2.146 * 5.03, rel=0.03)
