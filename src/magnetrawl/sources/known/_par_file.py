"""Read pulsar timing solutions in the `.par` format of TEMPO, TEMPO2 and PINT.

They give the spin phases of a magnetar's bursts. A parameter that would change the phases and is not supported is an
error, so that no phase is silently wrong.
"""

import logging
import math
import re
from collections.abc import Callable
from pathlib import Path

import erfa
import numpy as np
import pandas as pd

from magnetrawl.config import Spin
from magnetrawl.errors import InputError
from magnetrawl.sky import separation_deg, unit_vector
from magnetrawl.sources.known._magnetar_names import MagnetarNames
from magnetrawl.tables import parse_dec_deg, parse_ra_deg, plain_text
from magnetrawl.timing import Astrometry, Glitch, SpinEphemeris, Waves

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([ed][+-]?\d+)?", re.IGNORECASE)
_FIT_FLAGS = ("0", "1", "2", "Y", "N")
"""The words that may follow a value to say whether the timing program fitted it."""
_ALIASES = {"RA": "RAJ", "DEC": "DECJ", "P": "P0", "PDOT": "P1", "F": "F0"}
_WITHOUT_EFFECT = re.compile(
    r"PSR[JB]?|EPHEM|EPHVER|CLK|CLOCK|TIMEEPH|T2CMETHOD|CORRECT_TROPOSPHERE|PLANET_SHAPIRO|DILATEFREQ|PX|POSEPOCH"
    r"|NTOA|TRES|CHI2R?|MODE|NITS|NPRNT|INFO|TRACK|IBOOT|JUMP|(T2|TN)?(EFAC|EQUAD|ECORR|EF|EQ)|TN(RED|DM)\w+|RN(AMP|IDX)"
    r"|DM\w*|RM|FD\d+|NE_SW|SOLARN0|SWM|TZRSITE|TZRFRQ"
)
"""Parameters that may be ignored. They describe the fit, the clocks or radio propagation, and not the star's rotation.
"""
_BARYCENTRE = ("@", "BAT", "SSB", "BARY", "BARYCENTER")
"""The values of TZRSITE, the site of the reference pulse, that stand for the solar system's barycentre."""
_DISPERSION_S_MHZ2 = 1 / 2.41e-4
"""A radio pulse is delayed by this constant times the dispersion measure (DM), divided by its frequency squared."""
_MJD_RANGE = (30_000, 90_000)
"""The range of plausible dates, from 1941 to 2105."""

log = logging.getLogger(__name__)


def _parse_number(text: str) -> float:
    """Parse a finite number, which may have Fortran's exponent D."""
    if not _NUMBER.fullmatch(text) or not math.isfinite(value := float(text.upper().replace("D", "E"))):
        raise ValueError("should be a number, such as 0.3079 or -1.36D-12")
    return value


def _parse_positive(text: str) -> float:
    """Parse a number that must be above zero."""
    if (value := _parse_number(text)) <= 0:
        raise ValueError("should be above 0")
    return value


def _parse_mjd(text: str) -> float:
    """Parse a Modified Julian Date, and reject one outside the plausible range."""
    if not _MJD_RANGE[0] < (value := _parse_number(text)) < _MJD_RANGE[1]:
        raise ValueError("should be a modified Julian date, such as 58966.5")
    return value


def _sexagesimal(parse: Callable[[str], float]) -> Callable[[str], float]:
    """Wrap a parser of angles so that it requires colons, and accepts an angle without seconds."""

    def parse_angle(text: str) -> float:
        if text.count(":") not in (1, 2):
            raise ValueError("should be written with colons, such as 19:34:55.6")
        return parse(text if text.count(":") == 2 else f"{text}:00")

    return parse_angle


class _Lines:
    """The parameters of a `.par` file. Reading one removes it from `unread`, so that unsupported ones are left over."""

    def __init__(self, path: str | Path) -> None:
        self.path = path
        try:
            text = Path(path).read_text("utf-8-sig")
        except (OSError, UnicodeDecodeError) as error:
            raise InputError(path, f"cannot be read as UTF-8 text ({error})") from error
        self.unread: dict[str, list[tuple[int, list[str]]]] = {}
        for number, line in enumerate(text.splitlines(), start=1):
            words = plain_text(line.partition("#")[0]).upper().split()
            # A line that begins with the word C is a comment.
            if words and words[0] != "C":
                self.unread.setdefault(_ALIASES.get(words[0], words[0]), []).append((number, words[1:]))

    def _take(self, key: str) -> tuple[int, list[str]]:
        """Remove a parameter from `unread`, and return its line number and the words after its name."""
        (number, words), *repeats = self.unread.pop(key)
        if repeats:
            raise InputError(self.path, f"line {repeats[0][0]}: {key} is already given in line {number}")
        if not words:
            raise InputError(self.path, f"line {number}: {key} has no value")
        return number, words

    def word(self, key: str, default: str) -> str:
        """Read a parameter as text, or return the default if the file lacks it."""
        return self._take(key)[1][0] if key in self.unread else default

    def values(self, key: str, count: int, parse: Callable[[str], float] = _parse_number) -> list[float]:
        """Read the first `count` values of a required parameter. A fit flag and an uncertainty may follow them."""
        if key not in self.unread:
            raise InputError(self.path, f"{key} is required")
        number, words = self._take(key)
        rest = words[count:]
        errors = rest[1:] if rest and rest[0] in _FIT_FLAGS else rest
        try:
            values = [parse(word) for word in words[:count]]
            if len(values) < count or len(errors) > 1 or not all(map(_NUMBER.fullmatch, errors)):
                raise ValueError(f"should be {count} value{'s' * (count > 1)}, then at most a fit flag and an error")
        except ValueError as error:
            raise InputError(self.path, f"line {number}: {key} is {' '.join(words)}: {error}") from None
        return values

    def value(self, key: str, default: float | None = None, parse: Callable[[str], float] = _parse_number) -> float:
        """Read a parameter with one value. It is required unless a default is given."""
        return default if key not in self.unread and default is not None else self.values(key, 1, parse)[0]

    def indices(self, prefix: str) -> list[int]:
        """List the numbers that follow a prefix in the unread parameters, as in GLEP_1 and GLEP_2."""
        return sorted(int(found[1]) for key in self.unread if (found := re.fullmatch(rf"{prefix}([1-9]\d?)", key)))

    def reject_unread(self) -> None:
        """Raise an `InputError` for any unread parameter that could change the phases, and log the harmless ones."""
        for key, ((number, _), *_) in self.unread.items():
            if not _WITHOUT_EFFECT.fullmatch(key):
                cause = "is not a parameter that can be applied here, or lacks one that it depends on"
                raise InputError(
                    self.path, f"line {number}: {key} {cause}; see docs/reference/export.md for those that can"
                )
        if self.unread:
            log.info("%s: %s have no effect on the bursts' phases", self.path, ", ".join(self.unread))


def _frequencies(lines: _Lines) -> tuple[float, ...]:
    """Read the spin frequency and its derivatives from F0, F1, …, or convert them from P0 and P1."""
    if "P0" in lines.unread and "F0" not in lines.unread:
        period_s = lines.value("P0", parse=_parse_positive)
        return 1 / period_s, -_period_derivative(lines) / period_s**2
    orders = range(1, max(lines.indices("F"), default=0) + 1)
    return lines.value("F0", parse=_parse_positive), *(lines.value(f"F{order}", 0) for order in orders)


def _period_derivative(lines: _Lines) -> float:
    """Read P1 in s/s, and reject a value so large that it must be in TEMPO's unit of 1e-15."""
    if abs(derivative := lines.value("P1", 0)) > 1e-7:
        raise InputError(lines.path, f"P1 is {derivative:g}: should be in s/s, and not in TEMPO's unit of 1e-15")
    return derivative


def _glitch(lines: _Lines, index: int) -> Glitch:
    """Read the parameters of the glitch with this number."""
    # GLEP is the glitch's date. GLPH, GLF0, GLF1 and GLF2 are its steps in phase, frequency and the frequency's
    # derivatives. GLF0D is a further step in frequency, which decays over GLTD days.
    steps = tuple(lines.value(f"{name}_{index}", 0) for name in ("GLPH", "GLF0", "GLF1", "GLF2"))
    decaying_hz = lines.value(f"GLF0D_{index}", 0)
    decay_days = lines.value(f"GLTD_{index}", parse=_parse_positive) if decaying_hz else lines.value(f"GLTD_{index}", 0)
    return Glitch(lines.value(f"GLEP_{index}", parse=_parse_mjd), steps, decaying_hz, decay_days * erfa.DAYSEC)


def _waves(lines: _Lines, epoch_mjd: float) -> Waves | None:
    """Read the harmonic series that describes the timing noise, or return None if the file has none."""
    if "WAVE_OM" not in lines.unread:
        return None
    pairs = {harmonic: lines.values(f"WAVE{harmonic}", 2) for harmonic in lines.indices("WAVE")}
    amplitudes_s = {harmonic: (sine_s, cosine_s) for harmonic, (sine_s, cosine_s) in pairs.items()}
    # WAVE_OM is the fundamental angular frequency, and WAVEEPOCH the date at which the series' phase is zero.
    return Waves(lines.value("WAVEEPOCH", epoch_mjd, _parse_mjd), lines.value("WAVE_OM"), amplitudes_s)


def _astrometry(lines: _Lines, epoch_mjd: float) -> Astrometry | None:
    """Read the position and the proper motion, or return None if the file has no position."""
    if not lines.unread.keys() & {"RAJ", "DECJ"}:
        return None
    return Astrometry(
        lines.value("RAJ", parse=_sexagesimal(parse_ra_deg)),
        lines.value("DECJ", parse=_sexagesimal(parse_dec_deg)),
        (lines.value("PMRA", 0), lines.value("PMDEC", 0)),
        lines.value("POSEPOCH", epoch_mjd, _parse_mjd),
    )


def _zero_mjd(lines: _Lines) -> float | None:
    """Return the reference pulse's arrival time at the barycentre and at infinite frequency, or None without TZRMJD."""
    if "TZRMJD" not in lines.unread:
        return None
    if (site := lines.word("TZRSITE", "@")) not in _BARYCENTRE:
        remedy = "give TZRMJD at the barycentre with TZRSITE @, or remove TZRMJD to count phases from PEPOCH"
        raise InputError(
            lines.path, f"TZRSITE is {site}, an observatory whose position and clock are not known: {remedy}"
        )
    # TZRFRQ is the reference pulse's radio frequency. Zero or INF means infinite frequency, which has no delay.
    radio_mhz = lines.value("TZRFRQ", 0, lambda text: 0 if text == "INF" else _parse_number(text))
    delay_s = _DISPERSION_S_MHZ2 * lines.value("DM", 0) / radio_mhz**2 if radio_mhz else 0
    return lines.value("TZRMJD", parse=_parse_mjd) - delay_s / erfa.DAYSEC


def _is_tcb(lines: _Lines) -> bool:
    """Say whether the file's time scale is TCB rather than TDB."""
    # TEMPO2 marks its files with EPHVER 5, and may omit UNITS, for which its default is TCB.
    units = lines.word("UNITS", "TCB" if lines.word("EPHVER", "") == "5" else "TDB")
    # SI is TEMPO2's other name for TCB.
    if units not in ("TDB", "TCB", "SI"):
        raise InputError(lines.path, f"UNITS is {units}: should be TDB or TCB")
    return units != "TDB"


def read_par_file(path: str | Path) -> SpinEphemeris:
    """Read the timing solution of an isolated neutron star.

    Parameters
    ----------
    path
        A `.par` file with at least PEPOCH, and F0 or P0.

    Returns
    -------
    SpinEphemeris
        The solution, which gives the spin phase at any barycentric time.

    Raises
    ------
    InputError
        If a line cannot be read, or has an unsupported parameter that would change the phases.
    """
    lines = _Lines(path)
    frequencies, epoch_mjd = _frequencies(lines), lines.value("PEPOCH", parse=_parse_mjd)
    span_mjd = lines.value("START", -np.inf, _parse_mjd), lines.value("FINISH", np.inf, _parse_mjd)
    if span_mjd[0] >= span_mjd[1]:
        raise InputError(path, "FINISH should be after START")
    ephemeris = SpinEphemeris(
        epoch_mjd,
        frequencies,
        is_tcb=_is_tcb(lines),
        span_mjd=span_mjd,
        zero_mjd=_zero_mjd(lines),
        phase_offset=lines.value("PHOFF", 0),
        glitches=tuple(_glitch(lines, index) for index in lines.indices("GLEP_")),
        waves=_waves(lines, epoch_mjd),
        astrometry=_astrometry(lines, epoch_mjd),
    )
    lines.reject_unread()
    return ephemeris


def read_ephemerides(settings: Spin, magnetars: pd.DataFrame) -> dict[str, SpinEphemeris]:
    """Read the timing solutions that the config lists in `spin.par_files`.

    Parameters
    ----------
    settings
        The config section `spin`.
    magnetars
        The known magnetars, as `read_magnetars` returns them.

    Returns
    -------
    dict
        Each timing solution, by its magnetar's listed name.

    Raises
    ------
    InputError
        If a name does not match exactly one known magnetar, or a file is invalid or gives another source's position.
    """
    names, ephemerides = MagnetarNames(magnetars), {}
    for given, path in settings.par_files.items():
        try:
            name = names.find(given)
        except ValueError as error:
            raise InputError("config", f"spin.par_files names {given}, which {error}") from None
        if name in ephemerides:
            raise InputError("config", f"spin.par_files names {name} twice")
        ephemerides[name] = read_par_file(path)
        if astrometry := ephemerides[name].astrometry:
            offset_deg = separation_deg(
                unit_vector(astrometry.ra_deg, astrometry.dec_deg), unit_vector(*names.position_deg(name))
            )
            if offset_deg > settings.max_offset_deg:
                raise InputError(
                    path,
                    f"RAJ and DECJ lie {offset_deg:.2g}° from {name}, so the file seems to describe another source",
                )
    return ephemerides
