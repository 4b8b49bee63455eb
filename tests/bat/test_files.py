"""The layouts of event files, scaled maps and apertures, against what Astropy reads and writes."""

import gzip
import tracemalloc

import numpy as np
import pytest
from astropy.io import fits
from hypothesis import given, settings, strategies as st

from magnetrawl import InputError
from magnetrawl.bat import SHAPE
from magnetrawl.bat.files._event_file import read_events
from magnetrawl.bat.files._scaled_maps import read_scaled_maps
from magnetrawl.bat.imaging._mask import Mask
from magnetrawl.config import BatImaging
from magnetrawl.files import _stream, check_fits

KEYWORDS = {"TSTART": 6e8, "TSTOP": 6e8 + 9, "UTCFINIT": -25.0}


@pytest.fixture(scope="module")
def reference(real_data):
    return real_data / "bat/heasoft_reference/events.evt.gz"


def rewritten(reference, path, *, without=(), **keywords):
    with fits.open(reference) as hdus:
        columns = [column for column in hdus["EVENTS"].columns if column.name not in without]
        table = fits.BinTableHDU.from_columns(columns, name="EVENTS")
        table.header.update(keywords)
        fits.HDUList([hdus[0], table, *([] if "GTI" in without else [hdus["GTI"]])]).writeto(path)
    return path


@pytest.mark.parametrize("form", ["padded", "two members", "shuffled", "no ENERGY", "no GTI"])
def test_every_form_of_a_file_gives_the_events_that_astropy_reads(reference, tmp_path, monkeypatch, form):
    monkeypatch.setattr(_stream, "_CHUNK_BYTES", 70_001)
    path, content = tmp_path / "events.evt", gzip.decompress(reference.read_bytes())
    if form == "padded":
        path.write_bytes(reference.read_bytes() + b"\0junk")
    elif form == "two members":
        path.write_bytes(gzip.compress(content[:500_000], 1) + gzip.compress(content[500_000:], 1))
    elif form == "shuffled":
        with fits.open(reference) as hdus:
            hdus[1].data = hdus[1].data[np.random.default_rng(0).permutation(len(hdus[1].data))]
            hdus.writeto(path)
    else:
        rewritten(reference, path, without=form.split()[1:])

    events, rows = read_events(path, BatImaging()), fits.getdata(reference, "EVENTS")
    rows = rows[np.isin(rows["EVENT_FLAGS"], [0, 16]) & (rows["PI"] >= 150) & (rows["PI"] < 3500)]
    pixels = np.ravel_multi_index((rows["DETY"], rows["DETX"]), SHAPE)
    assert (events.time_s == rows["TIME"] + 5e-5).all()
    assert (events.pixel[np.lexsort([events.pixel, events.time_s])] == pixels[np.lexsort([pixels, rows["TIME"]])]).all()
    assert events.live.total_s == 10
    assert events.total_counts.sum() == len(rows)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"without": ["ENERGY", "PI"]}, "no ENERGY or PI column.*bateconvert"),
        ({"GAINAPP": False}, "GAINAPP is false.*bateconvert"),
        ({"without": ["DETX"]}, "no DETX column"),
        ({"EXTNAME": "RATE"}, "no EVENTS table"),
    ],
)
def test_events_that_cannot_be_imaged_say_why(reference, tmp_path, changes, cause):
    with pytest.raises(InputError, match=f"raw.evt: .*{cause}"):
        read_events(rewritten(reference, tmp_path / "raw.evt", **changes), BatImaging())


@settings(max_examples=20)
@given(st.floats(0, 0.998), st.booleans())
def test_a_file_cut_anywhere_is_refused(reference, tmp_path_factory, fraction, is_zipped):
    content = reference.read_bytes() if is_zipped else gzip.decompress(reference.read_bytes())
    path = tmp_path_factory.mktemp("cut") / "cut.evt"
    path.write_bytes(content[: int(fraction * len(content)) | 1])
    for read in (check_fits, lambda path: read_events(path, BatImaging())):
        with pytest.raises(InputError, match=r"cut\.evt: (truncated|not a FITS file)"):
            read(path)


def test_real_files_pass_the_check_and_a_wrong_checksum_does_not(real_data, reference, tmp_path):
    for path in (*real_data.glob("bat/imaging/*"), *sorted(real_data.glob("bat/rates/*.gz"))[:2]):
        check_fits(path)
    content = bytearray(reference.read_bytes())
    content[-6] ^= 1
    (tmp_path / "bad.gz").write_bytes(content)
    with pytest.raises(InputError, match="corrupt gzip"):
        check_fits(tmp_path / "bad.gz")


def test_a_file_is_never_loaded_whole_and_an_oversized_one_is_refused(tmp_path):
    header = fits.Header({"SIMPLE": True, "BITPIX": 8, "NAXIS": 1, "NAXIS1": 100_000_000})
    path = tmp_path / "large.fits.gz"
    path.write_bytes(gzip.compress(header.tostring().encode()) + gzip.compress(bytes(5_000_000), 1) * 20)
    tracemalloc.start()
    check_fits(path)
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak_bytes < header["NAXIS1"] / 3

    header["NAXIS1"] = 10**12
    path.write_bytes(header.tostring().encode())
    with pytest.raises(InputError, match="far beyond any mission file"):
        check_fits(path)


def map_hdus(layout, planes, spans_s):
    def table(*columns):
        return fits.BinTableHDU.from_columns(list(columns))

    on_board = []
    for end, time_s in zip(("Start", "End"), spans_s.T, strict=True):
        on_board.append(fits.Column(f"m{end}ForeSec", "J", array=time_s // 1))
        on_board.append(
            fits.Column(f"m{end}ForeSubsec", "I", array=np.rint(time_s % 1 / 2e-5).astype(int).astype("i2"))
        )
    shaped = fits.Column("MAP", f"{planes[0].size}B", dim=str(SHAPE[::-1]), array=planes)
    flat = fits.Column("MAP", f"{planes[0].size}B", array=planes.reshape(len(planes), -1))
    times = fits.Column("TIME", "D", array=spans_s[:, 0]), fits.Column("EXPOSURE", "D", array=np.diff(spans_s)[:, 0])
    headers = [fits.Header({"TSTART": start_s, "TSTOP": stop_s}) for start_s, stop_s in spans_s]
    return {
        "rows": [table(shaped, *on_board)],
        "flat rows": [table(flat, *times)],
        "images": list(map(fits.ImageHDU, planes, headers)),
        "images beside their times": [table(*on_board), *map(fits.ImageHDU, planes)],
        "no times": [table(shaped)],
    }[layout]


@pytest.mark.parametrize("layout", ["rows", "flat rows", "images", "images beside their times", "no times"])
def test_a_file_of_many_scaled_maps(tmp_path, layout):
    planes = np.random.default_rng(0).poisson(2, (3, *SHAPE)).astype(np.uint8)
    spans_s = 6e8 + np.array([[0.1, 0.164], [3.9, 3.932], [5, 9]])
    path = tmp_path / "sw00000000001bsmcb.fits"
    fits.HDUList([fits.PrimaryHDU(header=fits.Header(KEYWORDS)), *map_hdus(layout, planes, spans_s)]).writeto(path)
    if layout == "no times":
        with pytest.raises(InputError, match="does not say when"):
            read_scaled_maps(path)
        return
    for found, plane, span_s in zip(read_scaled_maps(path), planes, spans_s, strict=True):
        assert (found.total_counts == plane).all()
        assert [*found.live.starts, *found.live.stops] == pytest.approx(span_s, abs=1e-5, rel=0)


def test_an_aperture_without_keywords_has_heasofts_defaults(tmp_path, caplog):
    fits.writeto(tmp_path / "aperture.fits", np.array([[1, -1]], np.int16))
    mask = Mask.read(tmp_path / "aperture.fits")
    assert [*mask.centre_cm, *mask.element_cm, *mask.pitch_cm] == [0.143, 0, 0.5, 0.5, 0.42, 0.42]
    assert mask.height_cm == pytest.approx(100.1 - 0.35 - 0.05)
    assert "lacks the keyword MASKBATZ" in caplog.text
