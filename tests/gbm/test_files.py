import gzip
from datetime import date

import numpy as np
import pytest
from astropy.io import fits

from magnetrawl import InputError
from magnetrawl.gbm import Events, find_day_files, nominal_edges_kev, read_attitude, read_tte
from magnetrawl.simulate._orbit import survey_attitude
from magnetrawl.simulate._writers import write_poshist, write_tte
from magnetrawl.sky import ra_dec_deg, separation_deg, unit_vector
from magnetrawl.timing import Intervals
from tests.support.stage import GRB_MET

EVENTS = Events(
    "n0", 6e8 + np.arange(3000) / 1000, np.arange(3000) % 128, Intervals.of(6e8, 6e8 + 3), nominal_edges_kev("n0")
)


@pytest.fixture
def tte_bytes(tmp_path):
    write_tte(tmp_path / "whole.fit", EVENTS)
    return (tmp_path / "whole.fit").read_bytes()


@pytest.mark.parametrize(
    ("name", "detector"),
    [("bn131229277/glg_tte_nb_bn131229277_v00.fit.gz", "nb"), ("bn080916009/glg_tte_n3_bn080916009_v01.fit.gz", "n3"),
     ("bn170817529/glg_tte_n5_bn170817529_v00.fit", "n5")],
)  # fmt: skip
def test_real_tte_reads_as_in_astropy(real_data, name, detector):
    events = read_tte(real_data / "gbm" / name, detector)
    with fits.open(real_data / "gbm" / name) as hdus:
        table, (start, stop) = hdus["EVENTS"].data, hdus["GTI"].data[0]
        inside = table["TIME"] < stop
        assert np.array_equal(events.met, np.sort(table["TIME"][inside]))
        assert np.array_equal(events.spectrum(), np.bincount(table["PHA"][inside]))
        assert np.array_equal(events.edges_kev[:-1], hdus["EBOUNDS"].data["E_MIN"])
        assert events.live.total_s == stop - start
        assert (events.dead_time_s, events.overflow_dead_time_s) == (2.6e-6, 1.0417e-5)


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda whole: gzip.compress(whole)[:-300], "truncated"),
        (lambda whole: whole[:20000], "truncated"),
        (lambda whole: gzip.compress(whole[:20000]), "truncated"),
        (lambda whole: whole[:1000], "truncated"),
        (lambda whole: whole[:-2880], "truncated"),
        (lambda whole: whole[:-4000], "truncated"),
        (lambda whole: whole[:-5760], "no GTI table"),
        (lambda whole: (packed := gzip.compress(whole))[:3000] + bytes(200) + packed[3200:], "corrupt|truncated"),
        (lambda whole: b"<html>Not Found</html>", "not a FITS file"),
        (lambda whole: b"", "empty"),
        (lambda whole: whole.replace(b"NAI_00", b"NAI_07"), "NAI_07"),
        (lambda whole: whole.replace(b"'PHA     '", b"'ENERGY  '"), "no PHA column"),
    ],
)
def test_a_bad_file_gets_one_line(tmp_path, tte_bytes, damage, cause):
    (path := tmp_path / "bad.fit.gz").write_bytes(damage(tte_bytes))
    with pytest.raises(InputError, match=rf"bad\.fit\.gz: .*({cause})") as caught:
        read_tte(path, "n0")
    assert "\n" not in str(caught.value)


def test_a_file_of_the_wrong_kind_says_what_it_is(tmp_path, tte_bytes):
    write_poshist(tmp_path / "orbit.fit", survey_attitude(6e8 + np.arange(5.0)))
    with pytest.raises(InputError, match=r"orbit\.fit: not a whole TTE file.*GLAST POS HIST"):
        read_tte(tmp_path / "orbit.fit", "n0")
    with pytest.raises(InputError, match=r"whole\.fit: not a whole poshist file.*GBM PHOTON LIST"):
        read_attitude([tmp_path / "whole.fit"])


@pytest.mark.parametrize(
    "pack",
    [
        lambda whole: gzip.compress(whole) + b"\0trailing",
        lambda whole: gzip.compress(whole[:9000]) + gzip.compress(whole[9000:]),
    ],
)
def test_unusual_but_whole_gzip_is_accepted(tmp_path, tte_bytes, pack):
    (path := tmp_path / "padded.fit.gz").write_bytes(pack(tte_bytes))
    assert np.array_equal(read_tte(path, "n0").met, EVENTS.met)


def test_trigdat_puts_source_and_earth_where_the_official_response_does(real_data):
    folder = real_data / "gbm/bn131229277"
    pointing = read_attitude(folder.glob("*trigdat*")).at(GRB_MET)
    header = fits.getheader(folder / "glg_cspec_n9_bn131229277_v00.rsp", "SPECRESP MATRIX")
    source = pointing.to_spacecraft(unit_vector(header["RA_OBJ"], header["DEC_OBJ"]))
    assert ra_dec_deg(source) == pytest.approx((header["SRC_AZ"], header["SRC_EL"]), abs=0.15)
    assert ra_dec_deg(pointing.earth_spacecraft) == pytest.approx((header["GEO_AZ"], header["GEO_EL"]), abs=0.15)


def test_real_poshist(real_data):
    attitude = read_attitude([real_data / "gbm/glg_poshist_all_151013_v00.fit.gz"])
    assert attitude.known.total_s > 86400
    assert attitude.in_saa.sum() == 10705
    pointings = [attitude.at(met) for met in attitude.met[::500] + 0.4]
    assert np.median([separation_deg(p.earth_spacecraft, np.array([0, 0, -1.0])) for p in pointings]) == pytest.approx(
        50, abs=0.5
    )
    assert all(67 < pointing.earth_radius_deg < 70 for pointing in pointings)


def test_quaternions_may_flip_sign():
    attitude = survey_attitude(6e8 + np.arange(5.0))
    expected = attitude.at(6e8 + 1.5).to_j2000(np.eye(3))
    attitude.quaternions[::2] *= -1
    assert attitude.at(6e8 + 1.5).to_j2000(np.eye(3)) == pytest.approx(expected)


def names_found(folder, paths):
    for path in paths:
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        (folder / path).touch()
    return sorted(path.name for path in find_day_files(folder, date(2020, 5, 1)).paths)


@pytest.mark.parametrize("tree", ["", "daily/20{}/{}/{}/current/", "fermi/data/gbm/daily/20{}/{}/{}/current/"])
def test_a_day_takes_its_latest_hourly_files_and_the_hours_beside_them(tmp_path, tree):
    wanted = ["poshist_all_200501_v01.fit", "tte_n0_200430_23z_v00.fit.gz", "tte_n0_200501_00z_v02.fit",
              "tte_n0_200502_00z_v00.fit.gz"]  # fmt: skip
    others = ["poshist_all_200501_v00.fit", "poshist_all_200502_v00.fit", "tte_n0_200501_00z_v01.fit.gz",
              "tte_n0_200430_22z_v00.fit.gz", "tte_n0_200502_01z_v00.fit.gz", "cspec_n0_200501_v00.pha"]  # fmt: skip
    stamps = [name.split("_")[2] for name in wanted + others]
    paths = [tree.format(s[:2], s[2:4], s[4:]) + f"glg_{name}" for s, name in zip(stamps, wanted + others, strict=True)]
    found = names_found(tmp_path, [*paths, "triggers/2020/bn200501123/current/glg_tte_n1_bn200501123_v00.fit"])
    assert found == [f"glg_{name}" for name in [*wanted, "tte_n1_bn200501123_v00.fit"]]


def test_a_day_without_hourly_files_takes_triggered_ones(tmp_path):
    wanted = ["glg_trigdat_all_bn200430999_v01.fit", "glg_tte_b1_bn200430999_v00.fit"]
    assert names_found(tmp_path, [*wanted, "glg_tte_b1_bn200430500_v00.fit"]) == wanted
