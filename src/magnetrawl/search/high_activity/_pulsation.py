"""The signs of a pulsar: the light curve that a trigger's own template sees is periodic, and the trigger one pulse."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.ndimage import median_filter

from magnetrawl.search.background import BACKGROUND_BINS_PER_S
from magnetrawl.search.data import Recording
from magnetrawl.search.high_activity._context import Context
from magnetrawl.search.vetoes import Excess

_SHORTEST_SPAN_S, _SHORTEST_PERIOD_S, _FEWEST_CYCLES = 20, 0.25, 4
_TREND_DEGREE = 3
_CLIP_SIGMA = 4
"""Bursts are cut down to this, so that a few loud ones can neither hide a period nor make one."""
_SIGMA_PER_MAD = 1.4826
_OVERSAMPLING, _CONTINUUM_BINS = 8, 41
_HIGHEST_HARMONIC, _FUNDAMENTAL_POWER = 4, 10
_LEAST_POWER = 12
"""Noise reaches about this, and nothing more is measured below it."""
_LEAST_PULSE_SCATTER = 0.25
"""Pulses differ by this share of their height, even where the few nearest happen not to."""
_PHASE_BINS, _NEAR_CYCLES, _PARTS_OF_A_SIDE = 24, 8, 3


def _robust_sigma(residuals: np.ndarray) -> float:
    return _SIGMA_PER_MAD * float(np.median(abs(residuals)))


@dataclass(frozen=True)
class _LightCurve:
    """Weighted counts in each cell above their slow trend, from the first cell with data to the last."""

    time_s: np.ndarray
    """From the trigger."""
    live: np.ndarray
    excess: np.ndarray
    clipped: np.ndarray
    trend: np.ndarray

    @classmethod
    def of(cls, counts: np.ndarray, live: np.ndarray, time_s: np.ndarray) -> Self:
        terms = np.polynomial.legendre.legvander(np.linspace(-1, 1, len(time_s)), _TREND_DEGREE)
        with_data, clipped = terms * live[:, None], counts
        for _ in range(2):
            trend = terms @ np.linalg.solve(with_data.T @ terms, clipped @ with_data)
            centre = np.median((counts - trend)[live])
            reach = _CLIP_SIGMA * _robust_sigma((counts - trend - centre)[live])
            clipped = counts.clip(trend + centre - reach, trend + centre + reach)
        level = trend + (clipped - trend)[live].mean()
        return cls(time_s, live, (counts - level) * live, (clipped - level) * live, level)

    def strongest_period(self) -> tuple[float, float]:
        """The period in s, and the power of its strongest harmonic over the noise at the frequencies around it."""
        length = _OVERSAMPLING * 2 ** int(np.ceil(np.log2(len(self.clipped))))
        power, frequency_hz = (
            abs(np.fft.rfft(self.clipped, length)) ** 2,
            np.fft.rfftfreq(length, 1 / BACKGROUND_BINS_PER_S),
        )
        # Flares and storms have much power at low frequencies, but no lines.
        independent = slice(None, None, round(length / len(self.clipped)))
        continuum = median_filter(power[independent], _CONTINUUM_BINS, mode="mirror") / np.log(2)
        power /= np.interp(frequency_hz, frequency_hz[independent], continuum)
        power[(frequency_hz * np.ptp(self.time_s) < _FEWEST_CYCLES) | (frequency_hz * _SHORTEST_PERIOD_S > 1)] = 0
        peak = int(power.argmax())
        harmonic = max(
            number
            for number in range(1, _HIGHEST_HARMONIC + 1)
            if number == 1 or power[round(peak / number)] > _FUNDAMENTAL_POWER
        )
        return harmonic / frequency_hz[peak], float(power[peak])

    def folded(self, period_s: float) -> np.ndarray:
        """The mean profile at each cell's phase, around zero."""
        phase_bin = (self.time_s / period_s % 1 * _PHASE_BINS).astype(int) % _PHASE_BINS
        cells = np.bincount(phase_bin, self.live, _PHASE_BINS)
        return (np.bincount(phase_bin, self.clipped, _PHASE_BINS) / np.maximum(cells, 1))[phase_bin] * self.live

    def steadiness(self, profile: np.ndarray) -> float:
        """The pulsation's weakest third over its strongest, on the better side: the Earth may hide the other."""
        sides = [np.flatnonzero(self.live & side) for side in (self.time_s < 0, self.time_s >= 0)]
        ratios = []
        for side in sides:
            if 2 * len(side) >= max(map(len, sides)):
                parts = np.array_split(side, _PARTS_OF_A_SIDE)
                amplitudes = [np.polyfit(profile[part], self.clipped[part], 1)[0] for part in parts]
                ratios.append(min(amplitudes) / max(*amplitudes, 1))
        return float(max(ratios))

    def echoes(self, period_s: float, width_s: float) -> list[np.ndarray]:
        """The mean of a cell at the trigger's phase, in each of the cycles before it and in each of those after."""
        half_cell_s = 0.5 / BACKGROUND_BINS_PER_S
        edges_s = np.append(self.time_s - half_cell_s, self.time_s[-1] + half_cell_s)
        half_width_s, sides = max(width_s / 2, half_cell_s), []
        cycles = np.arange(_NEAR_CYCLES) + 1 + width_s // period_s
        for centres_s in (-cycles * period_s, cycles * period_s):
            ends_s = [centres_s - half_width_s, centres_s + half_width_s]
            total, cells = (
                np.diff(np.interp(ends_s, edges_s, np.append(0, np.cumsum(values))), axis=0)[0]
                for values in (self.excess, self.live)
            )
            whole = cells > 0.9 * half_width_s / half_cell_s
            if whole.sum() >= 2:
                sides.append(total[whole] / cells[whole])
        return sides


def _snr_above_pulse(excess: Excess, curve: _LightCurve, period_s: float, own_cells: float) -> float | None:
    """A pulsar's trigger is no higher than the same phase of the cycles around it, within their scatter."""
    if not (sides := curve.echoes(period_s, excess.width_s)):
        return None
    own = excess.window.counts @ excess.weights / own_cells - np.interp(0, curve.time_s, curve.trend)
    poisson = np.sqrt(excess.window.counts @ excess.weights**2) / own_cells
    scatter = _robust_sigma(np.concatenate([side - np.median(side) for side in sides]))
    pulse = max(map(np.median, sides))
    return float((own - pulse) / max(poisson, scatter, _LEAST_PULSE_SCATTER * pulse))


def pulsation_statistics(excess: Excess, context: Context, recording: Recording) -> dict[str, float | None]:
    """None at all if the data are too short, and only the period and its power if that is as low as noise's."""
    live = np.asarray(context.cells.live[:, np.unique(recording.groups.detector[excess.weights > 0])].all(1))
    if live.sum() < _SHORTEST_SPAN_S * BACKGROUND_BINS_PER_S or not excess.weights.any():
        return {}
    span = slice(live.argmax(), len(live) - live[::-1].argmax())
    time_s = context.first_met - excess.met + (np.arange(len(live)) + 0.5) / BACKGROUND_BINS_PER_S
    counts = context.cells.counts[span]
    curve = _LightCurve.of((counts @ excess.weights.astype("f4")).astype(float), live[span], time_s[span])
    if not curve.clipped.any():
        return {}
    period_s, power = curve.strongest_period()
    statistics: dict[str, float | None] = {"pulse_period_s": period_s, "pulse_power": power}
    if power < _LEAST_POWER:
        return statistics
    profile = curve.folded(period_s)
    # Each group's share in the pulsation gives the pulsar's direction and spectrum. Drifts cancel in the differences.
    lag = max(round(period_s * BACKGROUND_BINS_PER_S / 2), 1)
    change = (profile[lag:] - profile[:-lag]) * curve.live[lag:] * curve.live[:-lag]
    unclipped = curve.excess == curve.clipped
    if 2 * (unclipped & (profile > 0)).sum() > (profile > 0).sum():
        change *= unclipped[lag:] & unclipped[:-lag]
    pulsed = change.astype("f4") @ (counts[lag:] - counts[:-lag])
    ends_met = excess.met + np.array([[-0.5], [0.5]]) * excess.width_s
    own_cells = recording.exposure_s(*ends_met).max() * BACKGROUND_BINS_PER_S
    return statistics | {
        "pulse_duty": float(np.mean(profile[curve.live] > (profile.min() + profile.max()) / 2)),
        "pulse_steadiness": curve.steadiness(profile),
        "snr_above_pulse": _snr_above_pulse(excess, curve, period_s, own_cells),
        "pulse_advantage": excess.advantage(pulsed[None].astype(float)),
    }
