"""Check that the fields of a follow-up request agree with each other, and build a `FollowUpRequest` from them.

Rows of a table and the command line share these checks.

A request asks whether GBM saw a burst at some time. Its on-source window, the interval that is searched, extends from
`before_s` before that time to `after_s` after it.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from magnetrawl.errors import InputError
from magnetrawl.followups.requests._request import FollowUpRequest
from magnetrawl.followups.requests._times import LAUNCH, ParsedTime
from magnetrawl.sky import separation_deg, unit_vector
from magnetrawl.sources import MagnetarNames
from magnetrawl.tables import parse_dec_deg, parse_number, parse_ra_deg
from magnetrawl.timing import ONE_DAY, in_leap_second, met_from_utc, now, utc_from_met

DISPERSION_S_MHZ2 = 4148.808
"""The dispersion constant: the delay in seconds at 1 MHz for a dispersion measure of 1 pc/cm³."""
_DEFAULT_SIDE_S = 1.0
"""The default of both `before_s` and `after_s`."""
_MAX_DM = 100_000
_MIN_FREQUENCY_MHZ = 10
_SAME_POSITION_DEG = 0.5
"""If a request gives both a source's name and a position, they must agree within this angle."""
_DAY_S = ONE_DAY.total_seconds()


def _parse_side_s(text: str) -> float:
    """Parse how many seconds the on-source window extends before or after the requested time."""
    if (value := parse_number(text)) < 0:
        raise ValueError("should be a number of seconds that is not negative")
    return value


def _parse_dm(text: str) -> float:
    """Parse a dispersion measure in pc/cm³, and refuse one that is negative or implausibly large."""
    if not 0 <= (value := parse_number(text)) <= _MAX_DM:
        raise ValueError(f"should be a dispersion measure of 0 to {_MAX_DM} pc/cm3")
    return value


def _parse_frequency_mhz(text: str) -> float:
    """Parse a radio frequency in MHz, and refuse one so low that it was probably meant in GHz."""
    if (value := parse_number(text)) < _MIN_FREQUENCY_MHZ:
        raise ValueError(f"should be at least {_MIN_FREQUENCY_MHZ} MHz; is it in GHz?")
    return value


NUMBERS: dict[str, tuple[Callable[[str], float], str]] = {
    "ra_deg": (parse_ra_deg, "deg"),
    "dec_deg": (parse_dec_deg, "deg"),
    "before_s": (_parse_side_s, "s"),
    "after_s": (_parse_side_s, "s"),
    "dm": (_parse_dm, "pc/cm3"),
    "frequency_mhz": (_parse_frequency_mhz, "MHz"),
}
"""The parser and the unit of each numerical field of a request."""


@dataclass(frozen=True)
class RequestFields:
    """The fields of one request, each parsed alone but not yet checked against the others. Blank ones are absent."""

    parsed_time: ParsedTime
    numbers: Mapping[str, float]
    """The parsed value of each numerical field, in the unit that `NUMBERS` gives."""
    texts: Mapping[str, str]
    """Every field as the user wrote it."""
    labels: Mapping[str, str]
    """The column title or command-line flag of each field, by which error messages refer to it."""

    def to_request(self, name: str, magnetars: MagnetarNames) -> FollowUpRequest:
        """Check the fields and return the request, with its window clipped to the time between launch and now.

        Raises an `InputError` that names the column or the flag that is wrong.
        """
        source = self._source(magnetars)
        position_deg = self._position_deg(source, magnetars)
        delay_s = self._dispersion_delay_s()
        met = self._met_in_mission(delay_s)
        before_s, after_s = self._sides_s(has_position=position_deg is not None)
        # The time's rounding is compared with the shorter side of the window. A side of zero length is ignored.
        caveat = self._rounding_caveat(min(side_s for side_s in (before_s, after_s) if side_s))
        before_s = min(before_s, met - met_from_utc(LAUNCH))
        after_s = min(after_s, met_from_utc(now()) - met)
        if before_s + after_s <= 0:
            raise self._error("time", "its window lies outside the mission")
        ra_deg, dec_deg = position_deg or (None, None)
        other_fields = before_s, after_s, ra_deg, dec_deg, source, self.texts.get("stack"), delay_s
        return FollowUpRequest(
            name, utc_from_met(met), *other_fields, leap_met=met if in_leap_second(met) else None, caveat=caveat
        )

    def _rounding_caveat(self, side_s: float) -> str | None:
        """Return a warning if the time has so few digits that the true time may lie outside the window.

        A time stored as a float32 prints with many digits and so looks exact. Such a time raises an error instead.
        """
        step_s = self.parsed_time.step_s
        if step_s / 2 <= side_s:
            return None
        if self.parsed_time.is_float32:
            cause = f"is a float32, which holds this time only in steps of {step_s:.5g} s"
            raise self._error("time", f"{cause}; store the original as a float64, or widen the window")
        return (
            f"the time {self.texts['time']} has too few digits for its window: it is good only to "
            f"±{step_s / 2:.5g} s, so the moment that was meant may not have been searched"
        )

    def _label(self, field: str) -> str:
        """Return the column title or flag under which the user gave a field."""
        return self.labels.get(field, field)

    def _error(self, field: str, cause: str) -> InputError:
        """Build the error for a bad field, quoting what the user wrote."""
        return InputError(self._label(field), f"is {self.texts[field][:60]!r}: {cause}")

    def _source(self, magnetars: MagnetarNames) -> str | None:
        """Return the catalog name of the magnetar that the user named, or None if no source was given."""
        if "source" not in self.texts:
            return None
        try:
            return magnetars.find(self.texts["source"])
        except ValueError as error:
            raise self._error("source", f"{error}. Or give a position") from None

    def _position_deg(self, source: str | None, magnetars: MagnetarNames) -> tuple[float, float] | None:
        """Return the (RA, Dec) to search toward, or None. A named source must agree with any given position."""
        for given, other in (("ra_deg", "dec_deg"), ("dec_deg", "ra_deg")):
            if given in self.numbers and other not in self.numbers:
                raise self._error(given, f"a position needs {self._label(other)} too")
        position = (self.numbers["ra_deg"], self.numbers["dec_deg"]) if "ra_deg" in self.numbers else None
        if source is None:
            return position
        known = magnetars.position_deg(source)
        if position and (apart_deg := separation_deg(unit_vector(*position), unit_vector(*known))) > _SAME_POSITION_DEG:
            raise self._error("source", f"lies {apart_deg:.1f}° from the position that is given; give only one of them")
        return known

    def _dispersion_delay_s(self) -> float:
        """Return the dispersion delay of the radio signal relative to infinite frequency, or 0 without a DM."""
        dm, frequency_mhz = self.numbers.get("dm"), self.numbers.get("frequency_mhz")
        if dm is None and frequency_mhz is not None:
            raise self._error("frequency_mhz", f"needs {self._label('dm')} too")
        if not dm:
            return 0.0
        if frequency_mhz is None:
            label = self._label("frequency_mhz")
            raise self._error("dm", f"needs {label} too, which is inf if the time is already corrected for dispersion")
        return DISPERSION_S_MHZ2 * dm / frequency_mhz / frequency_mhz

    def _met_in_mission(self, delay_s: float) -> float:
        """Return the MET after subtracting the dispersion delay. Refuse a time before launch or in the future."""
        utc = self.parsed_time.utc
        if utc > now():
            raise self._error("time", f"{utc:%Y-%m-%d %H:%M:%S} UTC is in the future")
        if (utc - LAUNCH).total_seconds() < delay_s:
            raise self._error("time", f"{utc:%Y-%m-%d} is before Fermi's launch on {LAUNCH:%Y-%m-%d}")
        return round(self.parsed_time.met - delay_s, 6)

    def _sides_s(self, *, has_position: bool) -> tuple[float, float]:
        """Return how far the on-source window extends before and after the time, and refuse unusable windows."""
        before_s, after_s = (self.numbers.get(side, _DEFAULT_SIDE_S) for side in ("before_s", "after_s"))
        if before_s + after_s == 0:
            raise self._error("after_s", f"{self._label('before_s')} is zero too, so the window is empty")
        if not self.parsed_time.has_time_of_day and before_s + after_s < _DAY_S:
            whole_day = f"{self._label('before_s')} 0 and {self._label('after_s')} {_DAY_S:.0f}"
            raise self._error("time", f"has no time of day; give one, or ask for the whole day with {whole_day}")
        if not has_position and before_s + after_s > _DAY_S:
            cause = f"the window lasts {before_s + after_s:.10g} s, and one over the whole sky may last a day at most"
            longer = "before_s" if before_s > after_s else "after_s"
            raise self._error(longer, f"{cause}; give a position, or search `days`")
        return before_s, after_s
