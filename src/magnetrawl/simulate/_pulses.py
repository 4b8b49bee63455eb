"""Light curves of simulated events."""

from dataclasses import dataclass
from typing import Self

import numpy as np

_DECAY_PER_RISE = 3


@dataclass(frozen=True)
class LightCurve:
    """The share of the fluence that has arrived by each time from the start."""

    time_s: np.ndarray
    cumulative: np.ndarray

    @classmethod
    def of_rate(cls, time_s: np.ndarray, rate: np.ndarray) -> Self:
        cumulative = np.append(0, np.cumsum((rate[1:] + rate[:-1]) * np.diff(time_s)))
        return cls(time_s - time_s[0], cumulative / cumulative[-1])

    @classmethod
    def pulses(cls, t90_s: float, count: int, rng: np.random.Generator) -> Self:
        """Overlapping pulses, each with a fast Gaussian rise and an exponential decay."""
        peaks = np.cumsum(rng.uniform(0.5, 2, count))
        time = np.linspace(peaks[0] - 3 / _DECAY_PER_RISE, peaks[-1] + 5, 600)
        since_peak = time[:, None] - peaks
        log_rate = np.where(since_peak < 0, -((since_peak * _DECAY_PER_RISE) ** 2) / 2, -since_peak)
        unscaled = cls.of_rate(time, np.exp(log_rate) @ rng.uniform(0.4, 1, count))
        return cls(unscaled.time_s * t90_s / unscaled.t90_s, unscaled.cumulative)

    @property
    def length_s(self) -> float:
        return float(self.time_s[-1])

    @property
    def t90_s(self) -> float:
        return float(np.ptp(np.interp([0.05, 0.95], self.cumulative, self.time_s)))

    def brightest(self, width_s: float) -> tuple[float, float]:
        """The centre of the boxcar of this width that holds most of the fluence, and the share that it holds."""
        share = np.diff(
            np.interp([self.time_s - width_s / 2, self.time_s + width_s / 2], self.time_s, self.cumulative), axis=0
        )[0]
        return float(self.time_s[np.argmax(share)]), float(share.max())

    def draw_times_s(self, count: int, rng: np.random.Generator) -> np.ndarray:
        return np.interp(rng.uniform(size=count), self.cumulative, self.time_s)
