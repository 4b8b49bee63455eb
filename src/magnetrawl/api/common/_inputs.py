"""Checking and converting the times and positions that users pass."""

import re
import warnings
from datetime import UTC, date, datetime
from typing import TypeAlias

import numpy as np
from astropy.coordinates import SkyCoord
from astropy.time import Time
from astropy.utils import iers

from magnetrawl.config import Config
from magnetrawl.errors import InputError
from magnetrawl.followups import parse_exact_time
from magnetrawl.sources import MagnetarNames, read_magnetars, source_caveat
from magnetrawl.tables import astropy_text, parse_met, plain_text
from magnetrawl.timing import utc_from_met

TimeLike: TypeAlias = str | datetime | Time

_LAUNCH = datetime(2008, 6, 11, tzinfo=UTC)
_COUNT_OF_SECONDS = re.compile(r".*(met|gps|unix).*|\d{9,10}(\.\d*)?", re.IGNORECASE)
"""Matches a time given in seconds from an epoch, such as `MET 609777269.4`, as opposed to a calendar date."""


def _as_text(name: str, time: TimeLike) -> str:
    """Write one time, of any accepted type, as text. `name` is the argument's name for the error message."""
    if isinstance(time, Time) and time.isscalar:
        return astropy_text(time)
    if isinstance(time, str | date | np.datetime64):
        return plain_text(str(time))
    raise InputError(name, f"is {time!r}: should be one time, as a string, a datetime or an astropy Time")


def past_met(name: str, time: TimeLike) -> float:
    """Convert a user's time to Fermi's mission elapsed time (MET), refusing one before launch or in the future.

    A time without a time zone is taken as UTC. `name` is the argument's name for the error messages.
    """
    text = _as_text(name, time)
    try:
        met = parse_exact_time(text).met if _COUNT_OF_SECONDS.fullmatch(text) else parse_met(text)
    except ValueError as error:
        raise InputError(name, f"is {text!r}: {error}") from None
    if (utc := utc_from_met(met)) > datetime.now(UTC):
        raise InputError(name, f"is {text}, which is in the future")
    if utc < _LAUNCH:
        raise InputError(name, f"is {text}, before Fermi was launched on {_LAUNCH.date()}")
    return met


def icrs_deg(position: SkyCoord) -> tuple[float, float]:
    """Return the ICRS right ascension and declination of a single position, in degrees."""
    if not isinstance(position, SkyCoord) or position.size != 1:
        raise InputError("position", "should be one SkyCoord, such as SkyCoord(293.73, 21.90, unit='deg')")
    with iers.conf.set_temp("auto_download", False):
        icrs = position.icrs.spherical
    ra_deg, dec_deg = icrs.lon.deg.item(), icrs.lat.deg.item()
    if not np.isfinite(ra_deg + dec_deg):
        raise InputError("position", "is not a number")
    return ra_deg, dec_deg


def position_deg(position: SkyCoord | str, config: Config) -> tuple[float, float]:
    """Return the right ascension and declination, in degrees, of a position or of a known magnetar given by name."""
    if not isinstance(position, str):
        return icrs_deg(position)
    own_table = config.known_sources.magnetars
    # The user's own table of magnetars, if the settings name one, replaces the built-in list.
    names = MagnetarNames(read_magnetars() if own_table in (None, "none") else read_magnetars(str(own_table)))
    try:
        name = names.find(position)
    except ValueError as error:
        raise InputError("position", f"{position!r} {error}") from None
    # A caveat is a reason to doubt that a listed source is a magnetar.
    if caveat := source_caveat(name):
        warnings.warn(caveat, stacklevel=3)
    return names.position_deg(name)
