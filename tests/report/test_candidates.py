"""A candidate's page, its region as other programs read it, and the X-ray sources in it."""

from dataclasses import replace

import healpy as hp
import numpy as np
import pandas as pd
import pytest
from astropy import units
from astropy.coordinates import SkyCoord
from astropy.wcs import WCS
from mocpy import MOC
from regions import Regions

from magnetrawl.config import Systematics
from magnetrawl.report import build_report
from magnetrawl.report.pages._candidates import candidates_of
from magnetrawl.report.pages._sky_regions import Circle, Contour, ds9_text, write_moc
from magnetrawl.sky import SkyMap, pixel_directions, separation_deg, unit_vector
from magnetrawl.sources import Region
from tests.support.made_up_run import add_tables, released, with_candidates
from tests.support.workflow import broken_links

DRAWS = 4000
NO_SOURCES = pd.DataFrame(columns=["name", "ra", "dec"])


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    results = released(tmp_path_factory.mktemp("candidates"))
    add_tables(results)
    return with_candidates(results)


def in_ds9_region(text, points, centre):
    """Judge as DS9 does, on an image around `centre`."""
    image = WCS(naxis=2)
    image.wcs.ctype, image.wcs.crval, image.wcs.cdelt = ["RA---ARC", "DEC--ARC"], centre, [-0.01, 0.01]
    inside = np.zeros(len(points), bool)
    for shape in Regions.parse(text, "ds9"):
        is_included = shape.meta.pop("include", True)
        contains = shape.contains(points, image)
        inside = inside | contains if is_included else inside & ~contains
    return inside


@pytest.mark.parametrize(
    ("centres", "ring_deg"),
    [([(0.5, 10)], 0), ([(120, 88)], 0), ([(100, -20), (140, -30)], 0), ([(250, 40)], 20)],
    ids=["across RA 0", "over the pole", "two parts", "a ring"],
)
def test_both_files_contain_nine_in_ten_draws_from_the_map(centres, ring_deg, tmp_path):
    offsets_deg = np.array([separation_deg(pixel_directions(64), unit_vector(*each)) for each in centres]) - ring_deg
    skymap = SkyMap.from_log_density(np.logaddexp.reduce(-((offsets_deg / 3) ** 2) / 2))
    rng = np.random.default_rng(0)
    pixels = hp.ring2nest(64, rng.choice(len(skymap.probability), DRAWS, p=skymap.probability))
    points = SkyCoord(*hp.pix2ang(1024, 256 * pixels + rng.integers(256, size=DRAWS), True, True), unit="deg")

    write_moc(tmp_path / "moc.fits", region := Contour(Region(skymap)))
    in_moc = MOC.from_fits(tmp_path / "moc.fits").contains_skycoords(points)
    in_ds9 = in_ds9_region(ds9_text(region, "a test", NO_SOURCES), points, centres[0])
    for inside in (in_moc, in_ds9):
        assert inside.mean() == pytest.approx(0.9, abs=4 * np.sqrt(0.9 * 0.1 / DRAWS))


def test_an_arcminute_circle_keeps_its_size(tmp_path):
    centre, circle = SkyCoord(359.999, -55, unit="deg"), Circle(359.999, -55, 1 / 60, is_credible=True)
    points = centre.directional_offset_by(np.arange(40) * 9 * units.deg, np.tile([0.93, 1.07], 20) * units.arcmin)
    write_moc(tmp_path / "moc.fits", circle)
    assert list(MOC.from_fits(tmp_path / "moc.fits").contains_skycoords(points)) == [True, False] * 20
    assert list(in_ds9_region(ds9_text(circle, "", NO_SOURCES), points, (0, -55))) == [True, False] * 20


def test_each_search_method_has_a_page_whose_sources_lie_in_its_moc(run, blank_figures, tmp_path):
    build_report(run, tmp_path, 1)
    assert not broken_links(tmp_path)
    known, index = run.known.everything, (tmp_path / "index.html").read_text()
    table = pd.read_csv(tmp_path / "tables/candidates.csv")
    assert list(table["channel"]) == ["subcluster", "bat_image", "stack"]
    for row in table.itertuples():
        page = tmp_path / row.page
        assert index.index(row.page) < index.index('id="quiet"')
        assert f"false-alarm probability is {row.false_alarm_probability}<" in page.read_text()
        assert "<li>A flare (one; or two)</li><li>Noise</li>" in page.read_text()
        moc, listed = MOC.from_fits(page.with_suffix(".moc.fits")), pd.read_csv(page.with_suffix(".xray_sources.csv"))
        inside = known["name"][moc.contains_skycoords(SkyCoord(known["ra"], known["dec"], unit="deg"))]
        assert set(listed["name"][listed["in_region"].astype(bool)]) == set(inside)
        assert len(inside) or row.channel == "bat_image"
        labels = [each.meta.get("text") for each in Regions.read(page.with_suffix(".reg"))]
        assert list(filter(None, labels)) == list(listed["name"])
    for name in ("subclusters/0", f"bursts/{run['catalog']['trigger_id'][0]}"):
        assert "false-alarm probability of 0.004" in (tmp_path / f"{name}.html").read_text()

    build_report(replace(run, tables=run.tables | {"candidates": run["candidates"][:0]}), tmp_path, 1)
    assert not list(tmp_path.glob("candidates/*"))
    assert "candidate for a new source" not in (tmp_path / "subclusters/0.html").read_text()


def test_the_region_keeps_the_systematic_error_under_the_plain_product(run, monkeypatch):
    usual = candidates_of(run)[0].region
    # The stored map is then the statistical one, and must not be used.
    monkeypatch.setattr("magnetrawl.report.pages._candidates.read_skymap", None)
    plain = candidates_of(replace(run, systematics=Systematics(plain_product=True)))[0].region
    assert plain.area_deg2 > np.pi * (2.146 * Systematics().shared_deg) ** 2
    assert plain.contains(usual.region.centre[None]).all()


def test_a_name_cannot_break_the_ds9_file():
    sources = pd.DataFrame({"name": ["a} ;\ncircle(1,2,3)"], "ra": 1.0, "dec": 2.0})
    assert len(Regions.parse(ds9_text(Circle(1, 2, 3, is_credible=False), "", sources), "ds9")) == 2


def test_the_catalog_travels_with_the_report(run, blank_figures, tmp_path):
    (export := tmp_path / "catalog.vot").write_text("first")
    build_report(replace(run, exports=[export]), report := tmp_path / "report", 1)
    export.write_text("later")
    assert (report / "tables/catalog.vot").read_text() == "first"
    build_report(replace(run, exports=[export]), report, 1)
    assert (report / "tables/catalog.vot").read_text() == "later"
    assert '<a href="tables/catalog.vot" download>VOTable</a>' in (report / "index.html").read_text()
    assert len(pd.read_parquet(report / "tables/catalog.parquet")) == len(run["catalog"])
