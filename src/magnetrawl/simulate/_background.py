"""Simulate GBM's background events, with a realistic spectrum and a slow variation around the orbit."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from magnetrawl.gbm import CHANNELS, DETECTORS, Events, nominal_edges_kev, nominal_rates_hz
from magnetrawl.simulate._orbit import PERIOD_S
from magnetrawl.timing import Intervals

_HARMONICS = np.array([1, 2, 5])
"""The frequencies at which the background varies, in cycles per orbit."""
# The amplitude of each orbital harmonic, for the soft component and then the hard one. The soft cosmic X-ray background
# varies as the Earth covers different parts of the sky, and the hard particle background varies less.
_DRIFT_AMPLITUDES = np.array([[0.18, 0.10, 0.02], [0.06, 0.08, 0.01]])
_SOFT_SCALE_CHANNELS = 30
"""The soft component's fraction of the background falls by a factor e over this many channels."""
_GAIN_SCATTER = 0.025
"""The fractional scatter (σ) of the energy scale from detector to detector."""


@dataclass(frozen=True)
class SimulatedDetector:
    """One simulated GBM detector, with its own channel edges and background."""

    name: str
    edges_kev: np.ndarray
    spectra_hz: np.ndarray
    """The mean rates of the soft and the hard background component, (2, channels)."""
    phases: np.ndarray
    """The phase in radians of each component's orbital harmonics, (2, harmonics)."""

    @classmethod
    def draw(cls, name: str, rng: np.random.Generator, rate_scale: float) -> Self:
        """Draw a detector with a random gain and random phases. `rate_scale` multiplies the typical background."""
        edges_kev = nominal_edges_kev(name)
        edges_kev[:-1] *= 1 + _GAIN_SCATTER * rng.normal()
        soft_fraction = np.exp(-np.arange(CHANNELS) / _SOFT_SCALE_CHANNELS)
        spectra_hz = rate_scale * nominal_rates_hz(name, edges_kev) * np.array([soft_fraction, 1 - soft_fraction])
        return cls(name, edges_kev.astype("f4").astype(float), spectra_hz, rng.uniform(0, 2 * np.pi, (2, 3)))

    def _drift(self, met: np.ndarray) -> np.ndarray:
        """Return the rates of the two components relative to their means, (..., 2)."""
        angle = 2 * np.pi * _HARMONICS * np.asarray(met)[..., None, None] / PERIOD_S + self.phases
        return 1 + (_DRIFT_AMPLITUDES * np.sin(angle)).sum(-1)

    def rates_hz(self, met: float) -> np.ndarray:
        """Return the background rate in each channel at one time."""
        return self._drift(np.array(met)) @ self.spectra_hz

    def events(self, start_met: float, stop_met: float, rng: np.random.Generator) -> Events:
        """Draw the background events between two times, before any are lost to dead time."""
        # The rate is taken as constant over steps of about 0.1 s.
        knots_met = np.linspace(start_met, stop_met, int(stop_met - start_met) * 10 + 2)
        mean_counts = self._drift((knots_met[1:] + knots_met[:-1]) / 2) * np.diff(knots_met)[:, None]
        times, channels = [], []
        for spectrum_hz, expected in zip(self.spectra_hz, mean_counts.T, strict=True):
            # Times are drawn uniformly in the integral of the varying rate, and then mapped back to MET.
            cumulative = np.append(0, np.cumsum(expected))
            channel = np.repeat(np.arange(CHANNELS, dtype=np.uint8), rng.poisson(spectrum_hz * cumulative[-1]))
            times.append(np.interp(np.sort(rng.uniform(0, cumulative[-1], len(channel))), cumulative, knots_met))
            channels.append(rng.permutation(channel))
        live = Intervals.of(start_met, stop_met)
        return Events(self.name, np.empty(0), np.empty(0, np.uint8), live, self.edges_kev).plus(times, channels)


def draw_detectors(rng: np.random.Generator, total_rate_hz: float) -> dict[str, SimulatedDetector]:
    """Draw all fourteen detectors, scaled so that their background rates sum to about `total_rate_hz`."""
    nominal_hz = sum(nominal_rates_hz(name, nominal_edges_kev(name)).sum() for name in DETECTORS)
    return {name: SimulatedDetector.draw(name, rng, total_rate_hz / nominal_hz) for name in DETECTORS}
