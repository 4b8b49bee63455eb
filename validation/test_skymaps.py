"""Compare the sky maps of real GRBs with their afterglows' positions, and check that gdt-fermi reads the files."""

import json
import os
import shutil
import subprocess
from datetime import timedelta

import healpy as hp
import numpy as np
import pytest
from astropy.io import fits

import magnetrawl as mt
from magnetrawl.gbm import NAI, detector_angles_deg, read_attitude
from magnetrawl.sky import SkyMap, separation_deg, unit_vector
from magnetrawl.timing import utc_from_met
from tests.support.official_bursts import load_cases

AFTERGLOWS = {
    "bn131229277": (85.2325, -4.3961),
    "bn080916009": (119.8, -56.6),
    "bn161218356": (358.64, -16.95),
    "bn090926181": (353.40, -66.32),
}
ASK_GDT = """
import json, sys, warnings
from astropy.coordinates import SkyCoord
from astropy.utils import iers
from gdt.missions.fermi.gbm.localization import GbmHealPix
iers.conf.auto_download = False
warnings.filterwarnings("error", "(?s).*not found in header")
skymap = GbmHealPix.open(sys.argv[1])
peak, earth = SkyCoord(*skymap.centroid, unit="deg", frame="gcrs"), skymap.geo_location
print(json.dumps({
    "peak": [float(each) for each in skymap.centroid],
    "area90": float(skymap.area(0.9)),
    "met": skymap.trigtime,
    "earth": [float(earth.ra.deg.squeeze()), float(earth.dec.deg.squeeze())],
    "n9": [float(skymap.n9_pointing.ra.deg), float(skymap.n9_pointing.dec.deg)],
}))
"""


def events_from_cspec(cases, path, zero_met, folder, rng):
    """Spread each bin's counts over it at random, for a burst whose TTE files are not at hand."""
    rows, bounds = fits.getdata(path, "SPECTRUM"), fits.getdata(path, "EBOUNDS")
    rows = rows[np.abs(rows["TIME"] - zero_met) < 200]
    time_bin, channel = np.divmod(np.repeat(np.arange(rows["COUNTS"].size), rows["COUNTS"].ravel().astype(int)), 128)
    met = rng.uniform(rows["TIME"][time_bin], rows["ENDTIME"][time_bin])
    order, edges_kev = np.argsort(met), np.append(bounds["E_MIN"], bounds["E_MAX"][-1])
    _, _, detector, name, _ = path.name.split("_")
    hdus = cases.tte(detector, met[order], channel[order], edges_kev, rows["TIME"][0], rows["ENDTIME"][-1])
    hdus.writeto(folder / f"glg_tte_{detector}_{name}_v00.fit")


def localized(real_data, name, folder):
    source, cases = real_data / "gbm" / name, load_cases(real_data)
    zero_met = fits.getval(next(source.glob("glg_t*")), "TRIGTIME")
    for path in source.glob("glg_t*"):
        shutil.copy(path, folder)
    if not any(folder.glob("glg_tte*")):
        for detector in NAI:
            path = source / f"glg_cspec_{detector}_{name}_v00.pha"
            events_from_cspec(cases, path, zero_met, folder, np.random.default_rng(NAI.index(detector)))
    if not any(folder.glob("glg_trigdat*")):
        from gbm_files import poshist_from_catalog

        attitude = poshist_from_catalog(name, zero_met + np.arange(-300, 600))
        attitude.writeto(folder / f"glg_poshist_all_{name[2:8]}_v00.fit")
    start = utc_from_met(zero_met - 5)
    triggers = mt.search_span(start, start + timedelta(seconds=40), archive=folder)
    return mt.localize(max(triggers, key=lambda trigger: trigger.snr))


@pytest.mark.parametrize("name", AFTERGLOWS)
def test_the_total_map_contains_the_afterglow(real_data, tmp_path, name):
    location, truth = localized(real_data, name, tmp_path), unit_vector(*AFTERGLOWS[name])
    statistical = SkyMap(np.log(location.skymap.clip(min=1e-300))).credible_level(truth)
    total = SkyMap(np.log(location.skymap_total)).credible_level(truth)
    print(
        f"\n{name}: {separation_deg(unit_vector(location.ra_max, location.dec_max), truth):.1f}° off; statistical "
        f"{statistical:.1%}, {location.area90_deg2:.3g} deg²; total {total:.1%}, {location.area90_total_deg2:.0f} deg²"
    )
    assert total < 0.95


def test_gdt_fermi_opens_both_maps(real_data, tmp_path):
    if not (python := os.environ.get("GDT_PYTHON")):
        pytest.skip("GDT_PYTHON names no Python with astro-gdt-fermi, whose pins need an environment of their own")
    location = localized(real_data, "bn131229277", tmp_path)
    met = location._trigger._row["met"]
    pointing = read_attitude(list(tmp_path.glob("glg_trigdat*"))).at(met)
    maps = (True, location.skymap_total, location.area90_total_deg2), (False, location.skymap, location.area90_deg2)
    for systematic, probability, area90_deg2 in maps:
        path = location.write_skymap(tmp_path / "map.fit", systematic=systematic)
        finished = subprocess.run([python, "-c", ASK_GDT, path], capture_output=True, text=True)
        assert finished.returncode == 0, finished.stderr
        from_gdt = json.loads(finished.stdout.splitlines()[-1])
        print(f"\n{from_gdt}; our area is {area90_deg2:.1f} deg²")
        assert from_gdt["peak"] == pytest.approx(hp.pix2ang(64, probability.argmax(), lonlat=True))
        # gdt-fermi counts whole pixels.
        assert from_gdt["area90"] == pytest.approx(area90_deg2, abs=hp.nside2pixarea(64, degrees=True))
        assert from_gdt["met"] == pytest.approx(met, abs=1e-4)
        assert separation_deg(unit_vector(*from_gdt["earth"]), pointing.earth_j2000) < 0.05
        assert detector_angles_deg(pointing, unit_vector(*from_gdt["n9"]))["n9"] < 0.05
