"""Reading timing solutions. validation/test_export.py holds their phases against PINT's."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from magnetrawl.config import Spin
from magnetrawl.errors import InputError
from magnetrawl.sources import read_ephemerides, read_magnetars, read_par_file

PLAIN = "F0 0.3079\nF1 -3.5e-12\nPEPOCH 58966\n"
MJD = np.array([58960.25, 58966.75, 58990.5])


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("par") / "a.par"

    def read(text):
        path.write_text(text, "utf-8")
        return read_par_file(path)

    return read


def apart(one, other):
    return np.abs((one - other + 0.5) % 1 - 0.5).max()


@settings(max_examples=30)
@given(st.floats(0.08, 3), st.floats(-1e-10, 0), st.floats(-1e-19, 1e-19), st.floats(54700, 62000))
def test_phase_is_the_exact_taylor_series(read, f0, f1, f2, mjd):
    since_s = (Fraction(mjd) - 58966) * 86400
    exact = Fraction(f0) * since_s + Fraction(f1) * since_s**2 / 2 + Fraction(f2) * since_s**3 / 6
    assert apart(read(f"F0 {f0}\nF1 {f1}\nF2 {f2}\nPEPOCH 58966").phase([mjd]), float(exact % 1)) < 1e-6


@pytest.mark.parametrize(
    "text",
    [
        "\ufeff# mine\r\nPSRJ J1935+2154\r\nf0\t0.3079  1  2e-9\r\nF1 −3.5D-12 1\r\nC old\r\nPEPOCH 58966 # TDB\r\n",
        PLAIN + "UNITS TDB\nEPHVER 5\nEPHEM DE405\nDM 332.7\nJUMP -f a 0.1\nJUMP -f b 0.2\nTZRSITE pks",
        PLAIN + "TZRMJD 58966\nTZRSITE @\nTZRFRQ inf\nDM 332.7",
        PLAIN + f"TZRMJD {58966 + 332.7 / 2.41e-4 / 600**2 / 86400}\nTZRSITE bat\nTZRFRQ 600\nDM 332.7",
    ],
)
def test_other_spellings_give_the_same_phases(read, text):
    assert apart(read(text).phase(MJD), read(PLAIN).phase(MJD)) < 1e-6


def test_period_glitch_span_and_time_scale(read):
    plain = read(PLAIN)
    assert read(f"P0 {1 / 0.3079}\nP1 {3.5e-12 / 0.3079**2}\nPEPOCH 58966").frequencies == pytest.approx(
        plain.frequencies, rel=1e-12, abs=0
    )
    glitched = read(PLAIN + "GLEP_1 58990\nGLPH_1 0.1\nGLF0_1 1e-6\nGLF0D_1 2e-6\nGLTD_1 0.5")
    assert (
        apart(glitched.phase(MJD), plain.phase(MJD) + (MJD > 58990) * (0.1 + 0.0432 + 0.0864 * (1 - 1 / np.e))) < 1e-8
    )
    assert plain.period_s(MJD) == pytest.approx(1 / (0.3079 - 3.5e-12 * 86400 * (MJD - 58966)), rel=1e-7)
    assert list(np.isnan(read(PLAIN + "START 58961\nFINISH 58990").phase(MJD))) == [True, False, True]
    # IAU 2006 Resolution B3.
    tcb_mjd = MJD + (1.550519768e-8 * (MJD - 43144.0003725) + 6.55e-5 / 86400) / (1 - 1.550519768e-8)
    for marked in ("UNITS TCB", "EPHVER 5"):
        assert apart(read(PLAIN + marked).phase(MJD), plain.phase(tcb_mjd)) < 1e-6


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "F0 is required"),
        ("F0 0.3", "PEPOCH is required"),
        ("F0 0,3\nPEPOCH 58966", "line 1: F0 is 0,3: should be a number"),
        ("F0 -1\nPEPOCH 58966", "should be above 0"),
        ("F0 0.3\nPEPOCH 2458966.5", "should be a modified Julian date"),
        ("P0 3.2\nP1 14300\nPEPOCH 58966", "should be in s/s"),
        (PLAIN + "F2 1.2 x 10^-20", "at most a fit flag and an error"),
        (PLAIN + "F2", "line 4: F2 has no value"),
        (PLAIN + "F0 0.31", "line 4: F0 is already given in line 1"),
        (PLAIN + "P0 3.2", "line 4: P0 is not a parameter"),
        (PLAIN + "BINARY ELL1", "line 4: BINARY is not a parameter"),
        (PLAIN + "GLF0_1 1e-6", "GLF0_1 .* lacks one that it depends on"),
        (PLAIN + "GLEP_1 58990\nGLF0D_1 1e-6", "GLTD_1 is required"),
        (PLAIN + "RAJ 19 34 55.6\nDECJ 21:53:48", "with colons"),
        (PLAIN + "RAJ 19:34:55.6", "DECJ is required"),
        (PLAIN + "TZRMJD 58966\nTZRSITE pks", "TZRSITE is PKS"),
        (PLAIN + "UNITS UTC", "should be TDB or TCB"),
        (PLAIN + "START 58990\nFINISH 58960", "FINISH should be after START"),
    ],
)
def test_what_cannot_be_applied_is_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_a_file_belongs_to_one_known_magnetar_at_its_position(tmp_path):
    (path := tmp_path / "a.par").write_text(PLAIN + "RAJ 19:34:55.6 0 0.1\nDECJ +21:53:47.8")
    magnetars = read_magnetars()
    assert list(read_ephemerides(Spin(par_files={"sgr1935": path}), magnetars)) == ["SGR 1935+2154"]
    for names, message in [
        (["Crab"], "not a known"),
        (["SGR 1806-20"], "another source"),
        (["sgr1935", "SGR 1935"], "twice"),
    ]:
        with pytest.raises(InputError, match=message):
            read_ephemerides(Spin(par_files=dict.fromkeys(names, path)), magnetars)
