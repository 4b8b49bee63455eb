"""Describe the light curves of simulated transients, and draw event times from them."""

from dataclasses import dataclass
from typing import Self

import numpy as np

_DECAY_PER_RISE = 3
"""A pulse's exponential decay time, divided by the σ of its Gaussian rise."""


@dataclass(frozen=True)
class LightCurve:
    """A cumulative light curve: the fraction of the fluence that has arrived by each time after the start."""

    time_s: np.ndarray
    cumulative: np.ndarray

    @classmethod
    def of_rate(cls, time_s: np.ndarray, rate: np.ndarray) -> Self:
        """Build the light curve by integrating a rate of any normalization."""
        cumulative = np.append(0, np.cumsum((rate[1:] + rate[:-1]) * np.diff(time_s)))
        return cls(time_s - time_s[0], cumulative / cumulative[-1])

    @classmethod
    def pulses(cls, t90_s: float, count: int, rng: np.random.Generator) -> Self:
        """Draw `count` overlapping pulses with a total duration `t90_s`. Each has a fast rise and exponential decay."""
        # Times are in units of the decay time until the light curve is scaled to `t90_s`.
        peaks = np.cumsum(rng.uniform(0.5, 2, count))
        time = np.linspace(peaks[0] - 3 / _DECAY_PER_RISE, peaks[-1] + 5, 600)
        since_peak = time[:, None] - peaks
        log_rate = np.where(since_peak < 0, -((since_peak * _DECAY_PER_RISE) ** 2) / 2, -since_peak)
        unscaled = cls.of_rate(time, np.exp(log_rate) @ rng.uniform(0.4, 1, count))
        return cls(unscaled.time_s * t90_s / unscaled.t90_s, unscaled.cumulative)

    @property
    def length_s(self) -> float:
        """The time from the start to the end of the light curve."""
        return float(self.time_s[-1])

    @property
    def t90_s(self) -> float:
        """The time from 5% to 95% of the fluence."""
        return float(np.ptp(np.interp([0.05, 0.95], self.cumulative, self.time_s)))

    def brightest(self, width_s: float) -> tuple[float, float]:
        """Find the boxcar of this width that contains the most fluence. Return its centre and its fluence fraction."""
        fraction = np.diff(
            np.interp([self.time_s - width_s / 2, self.time_s + width_s / 2], self.time_s, self.cumulative), axis=0
        )[0]
        return float(self.time_s[np.argmax(fraction)]), float(fraction.max())

    def draw_times_s(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Draw the arrival times of `count` events, relative to the start."""
        return np.interp(rng.uniform(size=count), self.cumulative, self.time_s)
