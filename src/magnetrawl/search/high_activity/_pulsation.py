"""The statistics that show whether a trigger is one pulse of a bright pulsar.

The counts around the trigger are weighted with the trigger's own template, and that light curve is searched for a
period. The trigger is then compared with the neighbouring pulses.

A template is the pattern of counts, over detectors and energies, that best matches the trigger. A bin is "live" if
every detector that the template uses recorded throughout it.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.ndimage import median_filter

from magnetrawl.search.background import BACKGROUND_BINS_PER_S
from magnetrawl.search.data import Recording
from magnetrawl.search.high_activity._context import Context
from magnetrawl.search.vetoes import Excess

_SHORTEST_SPAN_S, _SHORTEST_PERIOD_S, _FEWEST_CYCLES = 20, 0.25, 4
"""The period search needs `_SHORTEST_SPAN_S` of data. It tries the periods above `_SHORTEST_PERIOD_S` that fit into the
data at least `_FEWEST_CYCLES` times.
"""
_TREND_DEGREE = 3
_CLIP_SIGMA = 4
"""The light curve is clipped at this many σ, so that a few bright bursts can neither hide a period nor create one."""
_SIGMA_PER_MAD = 1.4826
"""The ratio of a Gaussian's standard deviation to its median absolute deviation."""
_OVERSAMPLING, _CONTINUUM_BINS = 8, 41
"""The power spectrum is oversampled by at least the factor `_OVERSAMPLING`. Its continuum is a running median over
`_CONTINUUM_BINS` independent frequencies.
"""
_HIGHEST_HARMONIC, _FUNDAMENTAL_POWER = 4, 10
"""The strongest peak is taken for a harmonic, up to number `_HIGHEST_HARMONIC`, if the power at its fundamental
frequency exceeds `_FUNDAMENTAL_POWER`.
"""
_LEAST_POWER = 12
"""Noise reaches about this power, in units of the continuum. Below it, only the period and the power are reported."""
_LEAST_PULSE_SCATTER = 0.25
"""Pulses are assumed to vary by at least this fraction of their height, even if the nearest few happen to be alike."""
_PHASE_BINS, _NEAR_CYCLES, _PARTS_OF_A_SIDE = 24, 8, 3
"""The number of bins of the pulse profile, of cycles on each side that the trigger is compared with, and of parts in
`steadiness`.
"""


def _robust_sigma(residuals: np.ndarray) -> float:
    """Estimate the standard deviation of residuals from their median absolute value."""
    return _SIGMA_PER_MAD * float(np.median(abs(residuals)))


@dataclass(frozen=True)
class _LightCurve:
    """The weighted counts in bins of 0.1 s, from the first bin with data to the last."""

    time_s: np.ndarray
    """The centre of each bin, relative to the trigger."""
    live: np.ndarray
    excess: np.ndarray
    """The weighted counts minus `trend`, and zero in bins that are not `live`."""
    clipped: np.ndarray
    """The same excess with outliers clipped."""
    trend: np.ndarray

    @classmethod
    def of(cls, counts: np.ndarray, live: np.ndarray, time_s: np.ndarray) -> Self:
        """Fit a cubic trend to the weighted counts, clipping outliers, and subtract it."""
        terms = np.polynomial.legendre.legvander(np.linspace(-1, 1, len(time_s)), _TREND_DEGREE)
        with_data, clipped = terms * live[:, None], counts
        for _ in range(2):
            trend = terms @ np.linalg.solve(with_data.T @ terms, clipped @ with_data)
            centre = np.median((counts - trend)[live])
            reach = _CLIP_SIGMA * _robust_sigma((counts - trend - centre)[live])
            clipped = counts.clip(trend + centre - reach, trend + centre + reach)
        baseline = trend + (clipped - trend)[live].mean()
        return cls(time_s, live, (counts - baseline) * live, (clipped - baseline) * live, baseline)

    def strongest_period(self) -> tuple[float, float]:
        """Return the period in seconds, and the power of its strongest harmonic relative to the noise at nearby
        frequencies.
        """
        length = _OVERSAMPLING * 2 ** int(np.ceil(np.log2(len(self.clipped))))
        power, frequency_hz = (
            abs(np.fft.rfft(self.clipped, length)) ** 2,
            np.fft.rfftfreq(length, 1 / BACKGROUND_BINS_PER_S),
        )
        # Flares and storms have much power at low frequencies but no narrow peaks, so divide by the local continuum.
        independent = slice(None, None, round(length / len(self.clipped)))
        # Noise power has an exponential distribution, whose median is ln 2 times its mean.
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
        """Fold the clipped light curve, and return the mean pulse profile at the phase of each bin."""
        phase_bin = (self.time_s / period_s % 1 * _PHASE_BINS).astype(int) % _PHASE_BINS
        n_bins = np.bincount(phase_bin, self.live, _PHASE_BINS)
        return (np.bincount(phase_bin, self.clipped, _PHASE_BINS) / np.maximum(n_bins, 1))[phase_bin] * self.live

    def steadiness(self, profile: np.ndarray) -> float:
        """Return the ratio of the lowest to the highest pulse amplitude among three parts of the time before or after
        the trigger.

        The steadier side is used, since the Earth may occult the pulsar on the other.
        """
        sides = [np.flatnonzero(self.live & side) for side in (self.time_s < 0, self.time_s >= 0)]
        ratios = []
        for side in sides:
            # A side with less than half as much data as the other is not used.
            if 2 * len(side) >= max(map(len, sides)):
                parts = np.array_split(side, _PARTS_OF_A_SIDE)
                amplitudes = [np.polyfit(profile[part], self.clipped[part], 1)[0] for part in parts]
                ratios.append(min(amplitudes) / max(*amplitudes, 1))
        return float(max(ratios))

    def neighbouring_pulses(self, period_s: float, width_s: float) -> list[np.ndarray]:
        """Return the mean excess per bin at the trigger's phase in the nearby cycles: one array before the trigger and
        one after.

        A side with fewer than two well-covered cycles is left out.
        """
        half_bin_s = 0.5 / BACKGROUND_BINS_PER_S
        edges_s = np.append(self.time_s - half_bin_s, self.time_s[-1] + half_bin_s)
        half_width_s, sides = max(width_s / 2, half_bin_s), []
        # The nearest cycles are skipped if the trigger is longer than a period, since they overlap it.
        cycles = np.arange(_NEAR_CYCLES) + 1 + width_s // period_s
        for centres_s in (-cycles * period_s, cycles * period_s):
            ends_s = [centres_s - half_width_s, centres_s + half_width_s]
            total, n_bins = (
                np.diff(np.interp(ends_s, edges_s, np.append(0, np.cumsum(values))), axis=0)[0]
                for values in (self.excess, self.live)
            )
            whole = n_bins > 0.9 * half_width_s / half_bin_s
            if whole.sum() >= 2:
                sides.append(total[whole] / n_bins[whole])
        return sides


def _snr_above_pulse(excess: Excess, curve: _LightCurve, period_s: float, trigger_bins: float) -> float | None:
    """Return how far the trigger exceeds the same phase of nearby cycles, in units of their scatter or of its own
    noise.

    A pulsar's pulse gives a value near zero. The result is None if too few cycles have data.
    """
    if not (sides := curve.neighbouring_pulses(period_s, excess.width_s)):
        return None
    trigger_excess = excess.in_boxcar.counts @ excess.weights / trigger_bins - np.interp(0, curve.time_s, curve.trend)
    poisson = np.sqrt(excess.in_boxcar.counts @ excess.weights**2) / trigger_bins
    scatter = _robust_sigma(np.concatenate([side - np.median(side) for side in sides]))
    pulse = max(map(np.median, sides))
    return float((trigger_excess - pulse) / max(poisson, scatter, _LEAST_PULSE_SCATTER * pulse))


def pulsation_statistics(excess: Excess, context: Context, recording: Recording) -> dict[str, float | None]:
    """Return the columns that describe a periodic signal around a trigger.

    The result is empty if the data are too short. It has only the period and its power if noise could give that power.
    """
    live = np.asarray(context.binned.live[:, np.unique(recording.groups.detector[excess.weights > 0])].all(1))
    if live.sum() < _SHORTEST_SPAN_S * BACKGROUND_BINS_PER_S or not excess.weights.any():
        return {}
    span = slice(live.argmax(), len(live) - live[::-1].argmax())
    time_s = context.first_met - excess.met + (np.arange(len(live)) + 0.5) / BACKGROUND_BINS_PER_S
    counts = context.binned.counts[span]
    curve = _LightCurve.of((counts @ excess.weights.astype("f4")).astype(float), live[span], time_s[span])
    if not curve.clipped.any():
        return {}
    period_s, power = curve.strongest_period()
    statistics: dict[str, float | None] = {"pulse_period_s": period_s, "pulse_power": power}
    if power < _LEAST_POWER:
        return statistics
    profile = curve.folded(period_s)
    # The pulsed counts in each group give the pulsar's direction and spectrum. Taking differences over half a period
    # cancels slow drifts.
    lag = max(round(period_s * BACKGROUND_BINS_PER_S / 2), 1)
    change = (profile[lag:] - profile[:-lag]) * curve.live[lag:] * curve.live[:-lag]
    unclipped = curve.excess == curve.clipped
    # Clipped bins may contain bursts, and are left out, unless the pulses themselves are mostly clipped.
    if 2 * (unclipped & (profile > 0)).sum() > (profile > 0).sum():
        change *= unclipped[lag:] & unclipped[:-lag]
    pulsed = change.astype("f4") @ (counts[lag:] - counts[:-lag])
    ends_met = excess.met + np.array([[-0.5], [0.5]]) * excess.width_s
    trigger_bins = recording.exposure_s(*ends_met).max() * BACKGROUND_BINS_PER_S
    return statistics | {
        "pulse_duty": float(np.mean(profile[curve.live] > (profile.min() + profile.max()) / 2)),
        "pulse_steadiness": curve.steadiness(profile),
        "snr_above_pulse": _snr_above_pulse(excess, curve, period_s, trigger_bins),
        # This is twice the log Bayes factor of the pulsar's pattern of counts over a burst.
        "pulse_advantage": excess.advantage(pulsed[None].astype(float)),
    }
