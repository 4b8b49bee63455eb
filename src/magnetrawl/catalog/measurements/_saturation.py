"""Find whether a burst saturated GBM's telemetry, and estimate how much of its fluence was lost.

The telemetry limits the summed event rate of all fourteen detectors. Events above the limit are assumed to be dropped
regardless of their detector.

A cut-out is the events and the background stored around a trigger. The window is the time interval that is fitted.
"Groups" are channel groups: neighbouring energy channels of one detector, summed.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from magnetrawl.catalog.counts import errors_of, in_time_bins
from magnetrawl.gbm import CHANNELS, DETECTORS, NAI, Groups
from magnetrawl.records import Cutout
from magnetrawl.timing import Intervals

_AVERAGED_S, _STEPS = 1e-3, 4
"""The rate is averaged over an interval of this length, which slides in this many steps per length."""
_MAX_CONTRAST_ERROR = 1.25
"""The ratio of two detectors' counts may differ from the response's by this factor."""
_TRIED_BRIGHTENINGS = np.geomspace(1, 1000, 100)
"""The factors that are tried for the true rate over the rate that the transmitted events imply."""
_MIN_UNSATURATED_SNR = 30
"""The fluence is corrected only if the unsaturated times, which give the ratios between detectors, have this SNR."""
_MAX_PARTS, _TRIED_FRACTIONS = 6, 100
"""The saturated time is cut into at most `_MAX_PARTS` parts, and `_TRIED_FRACTIONS` values of the transmitted fraction
are tried in each.
"""
_BOOTSTRAPS = 100
_MAX_RELATIVE_ERROR = 0.3
"""A corrected fluence with a larger relative error is not reported."""
_LEAST_COUNTS = 5
"""A detector's energy band is fitted only if its net counts exceed 3σ of the background by this many."""


def _recorded_hz(incident_hz: np.ndarray, dead_time_s: float) -> np.ndarray:
    """Return the rate that a detector records, given its incident rate and its non-paralyzable dead time per event."""
    return incident_hz / (1 + incident_hz * dead_time_s)


def _total_rate_factor(peak_hz: Mapping[str, float], signals: np.ndarray, dead_time_s: float) -> float:
    """Return the largest possible ratio of the summed rate of all detectors to that of the detectors with data.

    Dead time reduces the contrast between bright and dim detectors. A brighter burst therefore puts a larger fraction
    of its recorded events into missing detectors. The contrast that the available detectors still show limits how
    bright the burst can have been.
    """
    present, rates_hz = [DETECTORS.index(name) for name in peak_hz], np.array(list(peak_hz.values()))
    if len(present) == len(DETECTORS) or not signals[present].any():
        return 1.0
    brightest, dimmest = signals[present].argmax(), signals[present].argmin()
    # Undo the brightest detector's dead time, and then predict every detector's recorded rate for brighter bursts.
    incident_hz = rates_hz[brightest] / max(1 - rates_hz[brightest] * dead_time_s, 0.01)
    tried_hz = _recorded_hz(np.outer(_TRIED_BRIGHTENINGS, incident_hz * signals / signals[present].max()), dead_time_s)
    contrasts = tried_hz[:, present[dimmest]] / tried_hz[:, present[brightest]]
    is_possible = contrasts <= _MAX_CONTRAST_ERROR * rates_hz[dimmest] / rates_hz[brightest]
    highest_hz = tried_hz[max(is_possible.sum() - 1, 0)]
    return float(highest_hz.sum() / highest_hz[present].sum())


class Saturation(NamedTuple):
    """The times at which a burst's event rate may have reached the telemetry's limit."""

    times_s: Intervals
    is_resolved: bool
    """Whether the cut-out has individual events at the burst's peak. Binned counts could hide a brief saturation."""

    @property
    def flag(self) -> bool | None:
        """Whether the burst saturated the telemetry, or None if the cut-out cannot tell."""
        return True if len(self.times_s) else False if self.is_resolved else None


def find_saturation(
    cutout: Cutout, groups: Groups, window_s: tuple[float, float], signal: np.ndarray, saturation_hz: float
) -> Saturation:
    """Find when the summed rate of all detectors may have reached `saturation_hz`.

    `signal` contains the fitted model's counts in all channel groups, including those of detectors without data.
    """
    step_s = _AVERAGED_S / _STEPS
    edges_s = np.arange(window_s[0], max(window_s[1], window_s[0] + _AVERAGED_S) + step_s / 2, step_s)
    cumulative = {name: events.met.searchsorted(cutout.met + edges_s) for name, events in cutout.events.items()}
    rates_hz = {name: (total[_STEPS:] - total[:-_STEPS]) / _AVERAGED_S for name, total in cumulative.items()}
    total_hz = np.sum(list(rates_hz.values()), axis=0)
    peak_s = edges_s[total_hz.argmax()]
    # `resolution_s` is zero if every event in the interval has its real time, rather than only a time bin.
    is_resolved = not cutout.resolution_s(peak_s, peak_s + _AVERAGED_S)
    # There is no saturation if the sum stays below the limit even with every detector as bright as the brightest here.
    if max(own.max() for own in rates_hz.values()) * len(DETECTORS) < saturation_hz:
        return Saturation(Intervals.of(), is_resolved)

    # The cut-out may lack some detectors. `factor` scales the rate of those that it has up to that of all fourteen.
    near_peak = total_hz >= 0.8 * total_hz.max()
    peak_hz = {name: own[near_peak].mean() for name, own in rates_hz.items() if name in NAI and own[near_peak].any()}
    factor = 1.0
    if peak_hz:
        # A BGO with data is already in the observed rate, so only a missing BGO is predicted.
        signals = np.bincount(groups.detector, signal) * [name in NAI or name not in rates_hz for name in DETECTORS]
        factor = _total_rate_factor(peak_hz, signals, next(iter(cutout.events.values())).dead_time_s)
    starts_s = edges_s[:-_STEPS][factor * total_hz >= saturation_hz]
    return Saturation(Intervals.of(starts_s, starts_s + _AVERAGED_S), is_resolved)


class _Part(NamedTuple):
    """The NaI detectors' counts and background in one part of the window, each (detectors, energy bands)."""

    counts: np.ndarray
    background: np.ndarray
    dead_fraction: np.ndarray
    """Each detector's dead fraction according to its transmitted events, weighted by the light curve, (detectors, 1).
    """


def _counted(cutout: Cutout, groups: Groups, names: list[str], edges_s: np.ndarray, is_taken: np.ndarray) -> _Part:
    """Sum the named detectors' counts, background and dead fraction over the time bins that `is_taken` marks."""
    rows, weights = [], np.zeros(len(edges_s) - 1)
    for name in names:
        events, columns = cutout.events[name], groups.columns(name)
        time_bin, channel, live_s = in_time_bins(events, cutout.met + edges_s)
        counts = groups.summed(name, events.edges_kev, np.bincount(channel[is_taken[time_bin]], minlength=CHANNELS))
        background = groups.summed(name, events.edges_kev, cutout.true_background_hz(name)) * live_s[is_taken].sum()
        rows.append((counts[columns], background[columns], 1 - live_s / np.diff(edges_s)))
        weights += np.bincount(time_bin, minlength=len(live_s)) - cutout.background_hz[name].sum() * live_s
    counts, background, dead_fractions = map(np.array, zip(*rows, strict=True))
    weights = (weights.clip(min=0) + 1e-9) * is_taken
    return _Part(counts, background, (dead_fractions @ weights / weights.sum())[:, None])


def _transmitted_fraction(
    part: _Part, unsaturated: _Part, counts: np.ndarray, unsaturated_counts: np.ndarray
) -> np.ndarray:
    """Fit the fraction of the events that the telemetry transmitted in a saturated part, once for each bootstrap.

    In each energy band, the ratios between detectors differ from those in the unsaturated times only because of dead
    time. The true dead time is that of the transmitted events divided by the transmitted fraction, so the ratios
    measure this fraction.
    """
    # No detector can be dead all the time, so the transmitted fraction must exceed the largest dead fraction.
    fractions = np.linspace(part.dead_fraction.max() / 0.98, 1, _TRIED_FRACTIONS).clip(max=1)
    both = part.counts - part.background + unsaturated.counts - unsaturated.background
    is_used = both > _LEAST_COUNTS + 3 * np.sqrt(unsaturated.background)
    live_ratios = (1 - part.dead_fraction / fractions[:, None, None]) / (1 - unsaturated.dead_fraction)
    # Each energy band has a free normalization, so a change of the spectrum does not affect the result.
    pattern = live_ratios[:, None] * (unsaturated_counts - unsaturated.background)
    excess = counts - part.background
    factors = (is_used * excess).sum(1, keepdims=True) / (is_used * pattern).sum(2, keepdims=True).clip(min=1)
    variances = counts + (factors * live_ratios[:, None]) ** 2 * unsaturated_counts + 1
    misfits = np.sum(is_used * (excess - factors * pattern) ** 2 / variances, axis=(2, 3))
    return fractions[misfits.argmin(0)]


def corrected_fluence(
    cutout: Cutout,
    groups: Groups,
    window_s: tuple[float, float],
    saturated_s: Intervals,
    fitted: list[str],
    fluence: float,
    rng: np.random.Generator,
) -> dict[str, float]:
    """Estimate the full fluence of a saturated burst. Return no columns if the data cannot give it accurately.

    The brightest detectors were dead for longer than their transmitted events imply. Their loss relative to the dimmer
    detectors measures the true rate. The unsaturated times supply the ratios between detectors, so the response is not
    needed.
    """
    edges_s = np.linspace(*window_s, max(int(np.ptp(window_s) / _AVERAGED_S), 1) + 1)
    is_lost = np.diff(saturated_s.elapsed_s(edges_s)) > 0
    whole = Intervals.of(*window_s).shifted(cutout.met)
    names = [name for name in NAI if name in cutout.events and (whole - cutout.events[name].live).total_s < 1e-5]
    # The method needs some unsaturated time, two detectors without a gap, and individual events while saturated.
    if is_lost.all() or len(names) < 2 or cutout.resolution_s(saturated_s.starts[0], saturated_s.stops[-1]):
        return {}
    unsaturated, is_fitted = _counted(cutout, groups, names, edges_s, ~is_lost), np.isin(names, fitted)
    if np.sum(unsaturated.counts - unsaturated.background) < _MIN_UNSATURATED_SNR * np.sqrt(unsaturated.counts.sum()):
        return {}

    def bootstrapped(part: _Part) -> np.ndarray:
        return np.concatenate([part.counts[None], rng.poisson(part.counts, (_BOOTSTRAPS, *part.counts.shape))])

    def incident(part: _Part, transmitted: np.ndarray) -> np.ndarray:
        """Return the fitted detectors' net counts before the losses to dead time and to the telemetry."""
        excess = (part.counts - part.background).sum(1)
        return (excess / (transmitted[:, None] - part.dead_fraction[:, 0]))[:, is_fitted].sum(1)

    unsaturated_counts, all_transmitted = bootstrapped(unsaturated), np.ones(1)
    true_counts = apparent_counts = incident(unsaturated, all_transmitted)
    for bins in np.array_split(np.flatnonzero(is_lost), min(_MAX_PARTS, is_lost.sum())):
        part = _counted(cutout, groups, names, edges_s, np.isin(np.arange(len(is_lost)), bins))
        true_counts = true_counts + incident(
            part, _transmitted_fraction(part, unsaturated, bootstrapped(part), unsaturated_counts)
        )
        apparent_counts = apparent_counts + incident(part, all_transmitted)
    # The first value comes from the observed counts, and the rest from the bootstraps.
    value, *resampled = fluence * true_counts / apparent_counts
    errors = errors_of("fluence_corrected", value, np.array(resampled) * value / np.median(resampled))
    if not 0 < max(errors.values()) < _MAX_RELATIVE_ERROR * value:
        return {}
    return {"fluence_corrected": value} | errors
