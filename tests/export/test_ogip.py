"""The OGIP files, read as a fitting program reads them. validation/test_export.py fits them with such programs."""

from dataclasses import replace

import numpy as np
import pytest
from astropy.io import fits

from magnetrawl.catalog import BinnedCounts, groups_of
from magnetrawl.config import Spectra
from magnetrawl.errors import InputError
from magnetrawl.export import write_ogip
from magnetrawl.timing import Intervals
from tests.support.fits import fitter
from tests.support.stage import GROUPS

WINDOW_S = (-0.3, 0.5)
REQUIRED_OF_SPECTRUM = (
    "TELESCOP INSTRUME FILTER EXPOSURE BACKFILE BACKSCAL CORRFILE CORRSCAL RESPFILE ANCRFILE AREASCAL HDUCLASS "
    "HDUCLAS1 HDUVERS POISSERR CHANTYPE DETCHANS"
)
REQUIRED_OF_RESPONSE = "TELESCOP INSTRUME FILTER CHANTYPE DETCHANS HDUCLASS HDUCLAS1 HDUCLAS2 HDUVERS"


def grouped(spectrum, by_channel):
    """Sum over the groups of good channels, on the last axis."""
    firsts = np.flatnonzero(spectrum["GROUPING"] == 1)
    return np.add.reduceat(by_channel, firsts, axis=-1)[..., spectrum["QUALITY"][firsts] == 0]


def test_files_contain_the_fitted_counts_with_a_gap_a_raised_threshold_and_a_mask(bright, database, tmp_path):
    cutout, request, _ = bright
    names = [*sorted(("n0", "n3", "n6", "n9", "nb"), key=lambda name: -len(cutout.events[name].met))[:2], "b0"]
    gap = Intervals.of(cutout.met + 0.0101, cutout.met + 0.0333)
    changed = {names[0]: cutout.events[names[0]].during(~gap), names[1]: cutout.events[names[1]].from_channel(9)}
    cutout = replace(cutout, events=cutout.events | changed)
    area_cm2 = fitter(database).area_cm2(cutout, request)
    binned = BinnedCounts.of(cutout, GROUPS, WINDOW_S, groups_of(GROUPS, names) & ~GROUPS.nai_overlapping((30, 40)))

    paths = write_ogip(tmp_path, cutout, request, WINDOW_S, names, database, Spectra(masked_nai_kev=(30, 40)))

    assert [path.name for path in paths] == [f"{name}.{kind}" for name in names for kind in ("pha", "bak", "rsp")]
    for name in names:
        spectrum, header = fits.getdata(tmp_path / f"{name}.pha", "SPECTRUM", header=True, checksum=True)
        background, of_background = fits.getdata(tmp_path / header["BACKFILE"], "SPECTRUM", header=True)
        matrix, of_matrix = fits.getdata(tmp_path / header["RESPFILE"], "SPECRESP MATRIX", header=True)
        bounds, of_bounds = fits.getdata(tmp_path / header["RESPFILE"], "EBOUNDS", header=True)
        assert set(REQUIRED_OF_SPECTRUM.split()) <= set(header) & set(of_background)
        assert set(REQUIRED_OF_RESPONSE.split()) <= set(of_matrix) & set(of_bounds)
        assert len(spectrum) == 128 and (bounds["E_MAX"] > bounds["E_MIN"]).all()

        own = groups_of(GROUPS, [name]) & binned.background.any(0)
        assert np.array_equal(grouped(spectrum, spectrum["COUNTS"]), binned.counts.sum(0)[own])
        assert grouped(spectrum, background["RATE"]) * header["EXPOSURE"] == pytest.approx(
            binned.background.sum(0)[own]
        )
        ours_cm2 = (area_cm2 * binned.burst_live_fraction())[:, own]
        written_cm2 = grouped(spectrum, matrix["MATRIX"]) * header["EXPOSURE"] / np.ptp(WINDOW_S)
        np.testing.assert_allclose(written_cm2, ours_cm2, rtol=1e-3, atol=1e-3)


@pytest.mark.parametrize(
    ("window_s", "detectors", "message"),
    [
        ((1, 0), ["n0"], "interval_s"),
        ((0, np.nan), ["n0"], "interval_s"),
        ((500, 501), ["n0"], "n0 has no data in the interval"),
        ((0, 1), ["n0", "nc"], "nc has no data at this burst"),
        ((0, 1), [], "is empty"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(bright, database, tmp_path, window_s, detectors, message):
    with pytest.raises(InputError, match=message):
        write_ogip(tmp_path, *bright[:2], window_s, detectors, database, Spectra())
    assert not list(tmp_path.iterdir())
