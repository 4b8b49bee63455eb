"""Compute a neutron star's spin phase and period from its timing solution.

TDB and TCB are two time scales at the solar system's barycentre, whose rates differ by 1.55 parts in 10⁸. Capitalized
names such as PEPOCH are the parameters of a pulsar timing (`.par`) file.
"""

from dataclasses import dataclass
from typing import NamedTuple

import erfa
import numpy as np
from numpy.polynomial import Polynomial
from scipy.special import factorial

_MAS_PER_DEG = 3.6e6
"""The milliarcseconds in a degree."""


def _taylor_series(derivatives: tuple[float, ...]) -> Polynomial:
    """Return the polynomial that has this value and these successive derivatives at zero."""
    return Polynomial(np.array(derivatives) / factorial(np.arange(len(derivatives))))


class Glitch(NamedTuple):
    """A sudden change in a neutron star's rotation."""

    mjd: float
    """The time of the glitch."""
    steps: tuple[float, ...]
    """The permanent steps in phase (cycles), in frequency (Hz) and in the frequency's derivatives."""
    decaying_hz: float
    """A further step in frequency that decays exponentially."""
    decay_s: float
    """The time constant of that decay."""

    def cycles(self, mjd: np.ndarray) -> np.ndarray:
        """Return the rotations that the glitch has added by each time, which are zero before it."""
        since_s = ((mjd - self.mjd) * erfa.DAYSEC).clip(min=0)
        recovery = -self.decaying_hz * self.decay_s * np.expm1(-since_s / self.decay_s) if self.decaying_hz else 0
        return np.where(since_s > 0, _taylor_series(self.steps)(since_s) + recovery, 0)


class Waves(NamedTuple):
    """Timing noise described by a sum of harmonics, as in TEMPO2's WAVE parameters."""

    epoch_mjd: float
    """The time at which every harmonic has phase zero."""
    rad_per_day: float
    """The angular frequency of the fundamental."""
    amplitudes_s: dict[int, tuple[float, float]]
    """The amplitudes of the sine and the cosine, by the number of the harmonic."""

    def advance_s(self, mjd: np.ndarray) -> np.ndarray:
        """Return by how many seconds the rotation is ahead of the smooth model at each time."""
        angle = self.rad_per_day * (mjd - self.epoch_mjd)
        terms = (a * np.sin(k * angle) + b * np.cos(k * angle) for k, (a, b) in self.amplitudes_s.items())
        return sum(terms, np.zeros_like(angle))


class Astrometry(NamedTuple):
    """The position and proper motion with which a timing solution's arrival times were barycentred."""

    ra_deg: float
    dec_deg: float
    motion_mas_yr: tuple[float, float]
    """The proper motion toward the east and toward the north."""
    epoch_mjd: float
    """The time at which the star was at `ra_deg` and `dec_deg`."""

    def position_deg(self, mjd: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the right ascension and declination at each time, with the proper motion applied."""
        east_deg, north_deg = np.multiply.outer(self.motion_mas_yr, (mjd - self.epoch_mjd) / erfa.DJY) / _MAS_PER_DEG
        return self.ra_deg + east_deg / np.cos(np.radians(self.dec_deg)), self.dec_deg + north_deg


@dataclass(frozen=True)
class SpinEphemeris:
    """A neutron star's timing solution, as `sources.read_par_file` returns it.

    Its dates and frequencies are in the solution's own time scale, TDB or TCB.
    """

    epoch_mjd: float
    """The time at which `frequencies` apply (PEPOCH)."""
    frequencies: tuple[float, ...]
    """The spin frequency in Hz, and its derivatives."""
    is_tcb: bool = False
    """Whether the time scale is TCB and not TDB."""
    span_mjd: tuple[float, float] = (-np.inf, np.inf)
    """The dates between which the solution is valid."""
    zero_mjd: float | None = None
    """A barycentric time of phase zero. Without one, phases count from the epoch."""
    phase_offset: float = 0.0
    """A constant, in cycles, that is subtracted from every phase (PHOFF)."""
    glitches: tuple[Glitch, ...] = ()
    waves: Waves | None = None
    astrometry: Astrometry | None = None

    def _in_own_scale(self, tdb_mjd: np.ndarray) -> np.ndarray:
        """Convert dates from TDB to the solution's time scale."""
        if not self.is_tcb:
            return tdb_mjd
        tcb = erfa.tdbtcb(erfa.DJM0, tdb_mjd)
        return tcb[0] - erfa.DJM0 + tcb[1]

    def _cycles(self, mjd: np.ndarray) -> np.ndarray:
        """Return the number of rotations since the epoch, with timing noise and glitches included."""
        cycles = _taylor_series((0, *self.frequencies))((mjd - self.epoch_mjd) * erfa.DAYSEC)
        if self.waves:
            cycles += self.frequencies[0] * self.waves.advance_s(mjd)
        return cycles + sum(glitch.cycles(mjd) for glitch in self.glitches)

    def phase(self, tdb_mjd: np.ndarray) -> np.ndarray:
        """Return the phase, from 0 to 1, at each barycentric MJD in TDB. It is NaN outside the solution's span."""
        mjd = self._in_own_scale(np.asarray(tdb_mjd, float))
        at_zero = 0 if self.zero_mjd is None else self._cycles(np.array([self.zero_mjd]))
        is_valid = (mjd >= self.span_mjd[0]) & (mjd <= self.span_mjd[1])
        return np.where(is_valid, (self._cycles(mjd) - at_zero - self.phase_offset) % 1, np.nan)

    def period_s(self, tdb_mjd: np.ndarray) -> np.ndarray:
        """Return the mean spin period in the minute after each barycentric MJD in TDB."""
        now, later = (self._cycles(self._in_own_scale(tdb_mjd + seconds / erfa.DAYSEC)) for seconds in (0, 60))
        return 60 / (later - now)
