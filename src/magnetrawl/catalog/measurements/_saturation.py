"""Whether a burst overfilled the telemetry, and how much fluence it lost then.

The limit is on the sum of all fourteen detectors. Events are taken to be dropped without regard to their detector.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from magnetrawl.catalog.counts import errors_of, in_time_bins
from magnetrawl.gbm import CHANNELS, DETECTORS, NAI, Groups
from magnetrawl.records import Cutout
from magnetrawl.timing import Intervals

_AVERAGED_S, _STEPS = 1e-3, 4
"""The rate is taken over this time, which slides in so many steps."""
_MAX_CONTRAST_ERROR = 1.25
"""The ratio of two detectors' counts may differ from the response's by this factor."""
_TRIED_BRIGHTENINGS = np.geomspace(1, 1000, 100)
_MIN_UNSATURATED_SNR = 30
_MAX_PARTS, _KEPT_SHARES = 6, 100
_BOOTSTRAPS = 100
_MAX_RELATIVE_ERROR = 0.3
_LEAST_COUNTS = 5


def _recorded_hz(incident_hz: np.ndarray, dead_time_s: float) -> np.ndarray:
    return incident_hz / (1 + incident_hz * dead_time_s)


def _all_over_present(peak_hz: Mapping[str, float], signals: np.ndarray, dead_time_s: float) -> float:
    """The most that the rate of all detectors can be, over that of those whose files are at hand.

    Dead time evens out the detectors. So the burst may have been brighter than it looks, and the missing detectors'
    share larger, only as far as the present ones still differ as much as they do.
    """
    present, rates_hz = [DETECTORS.index(name) for name in peak_hz], np.array(list(peak_hz.values()))
    if len(present) == len(DETECTORS) or not signals[present].any():
        return 1.0
    brightest, dimmest = signals[present].argmax(), signals[present].argmin()
    incident_hz = rates_hz[brightest] / max(1 - rates_hz[brightest] * dead_time_s, 0.01)
    tried_hz = _recorded_hz(np.outer(_TRIED_BRIGHTENINGS, incident_hz * signals / signals[present].max()), dead_time_s)
    contrasts = tried_hz[:, present[dimmest]] / tried_hz[:, present[brightest]]
    is_possible = contrasts <= _MAX_CONTRAST_ERROR * rates_hz[dimmest] / rates_hz[brightest]
    highest_hz = tried_hz[max(is_possible.sum() - 1, 0)]
    return float(highest_hz.sum() / highest_hz[present].sum())


class Saturation(NamedTuple):
    """When a burst's rate may have reached the telemetry's limit."""

    times_s: Intervals
    is_resolved: bool
    """Whether the cut-out has the single events of its peak. A stored bin may hide a brief one."""

    @property
    def flag(self) -> bool | None:
        """Whether it saturated, or None if the cut-out cannot tell."""
        return True if len(self.times_s) else False if self.is_resolved else None


def find_saturation(
    cutout: Cutout, groups: Groups, window_s: tuple[float, float], signal: np.ndarray, saturation_hz: float
) -> Saturation:
    """Compare the summed rate with the limit. `signal` holds the fitted counts in all groups, also the missing ones."""
    step_s = _AVERAGED_S / _STEPS
    edges_s = np.arange(window_s[0], max(window_s[1], window_s[0] + _AVERAGED_S) + step_s / 2, step_s)
    so_far = {name: events.met.searchsorted(cutout.met + edges_s) for name, events in cutout.events.items()}
    rates_hz = {name: (each[_STEPS:] - each[:-_STEPS]) / _AVERAGED_S for name, each in so_far.items()}
    total_hz = np.sum(list(rates_hz.values()), axis=0)
    peak_s = edges_s[total_hz.argmax()]
    is_resolved = not cutout.resolution_s(peak_s, peak_s + _AVERAGED_S)
    # No pattern can make the whole rate higher than if every missing detector counted as the brightest present one.
    if max(own.max() for own in rates_hz.values()) * len(DETECTORS) < saturation_hz:
        return Saturation(Intervals.of(), is_resolved)

    near_peak = total_hz >= 0.8 * total_hz.max()
    peak_hz = {name: own[near_peak].mean() for name, own in rates_hz.items() if name in NAI and own[near_peak].any()}
    factor = 1.0
    if peak_hz:
        # A present BGO is counted among the observed events, and a missing one is predicted.
        signals = np.bincount(groups.detector, signal) * [name in NAI or name not in rates_hz for name in DETECTORS]
        factor = _all_over_present(peak_hz, signals, next(iter(cutout.events.values())).dead_time_s)
    starts_s = edges_s[:-_STEPS][factor * total_hz >= saturation_hz]
    return Saturation(Intervals.of(starts_s, starts_s + _AVERAGED_S), is_resolved)


class _Part(NamedTuple):
    """The NaI detectors' counts in some time, (detectors, energy bands)."""

    counts: np.ndarray
    background: np.ndarray
    dead_share: np.ndarray
    """Of each detector's time, as the events that were kept show it, weighted by the burst's counts, (detectors, 1)."""


def _counted(cutout: Cutout, groups: Groups, names: list[str], edges_s: np.ndarray, is_taken: np.ndarray) -> _Part:
    rows, weights = [], np.zeros(len(edges_s) - 1)
    for name in names:
        events, columns = cutout.events[name], groups.columns(name)
        time_bin, channel, live_s = in_time_bins(events, cutout.met + edges_s)
        counts = groups.summed(name, events.edges_kev, np.bincount(channel[is_taken[time_bin]], minlength=CHANNELS))
        background = groups.summed(name, events.edges_kev, cutout.true_background_hz(name)) * live_s[is_taken].sum()
        rows.append((counts[columns], background[columns], 1 - live_s / np.diff(edges_s)))
        weights += np.bincount(time_bin, minlength=len(live_s)) - cutout.background_hz[name].sum() * live_s
    counts, background, dead_shares = map(np.array, zip(*rows, strict=True))
    weights = (weights.clip(min=0) + 1e-9) * is_taken
    return _Part(counts, background, (dead_shares @ weights / weights.sum())[:, None])


def _kept_share(part: _Part, clear: _Part, counts: np.ndarray, clear_counts: np.ndarray) -> np.ndarray:
    """For each bootstrap, the share of the events that the telemetry kept in a saturated part, (bootstraps,).

    In each energy band, the detectors' ratios differ from those of the unsaturated times only by their dead times. And
    the true dead time is the one that the kept events show, divided by this share.
    """
    shares = np.linspace(part.dead_share.max() / 0.98, 1, _KEPT_SHARES).clip(max=1)
    both = part.counts - part.background + clear.counts - clear.background
    is_used = both > _LEAST_COUNTS + 3 * np.sqrt(clear.background)
    live_ratios = (1 - part.dead_share / shares[:, None, None]) / (1 - clear.dead_share)
    # Each band has a free factor, so a change of the spectrum does not matter.
    pattern = live_ratios[:, None] * (clear_counts - clear.background)
    excess = counts - part.background
    factors = (is_used * excess).sum(1, keepdims=True) / (is_used * pattern).sum(2, keepdims=True).clip(min=1)
    variances = counts + (factors * live_ratios[:, None]) ** 2 * clear_counts + 1
    misfits = np.sum(is_used * (excess - factors * pattern) ** 2 / variances, axis=(2, 3))
    return shares[misfits.argmin(0)]


def corrected_fluence(
    cutout: Cutout,
    groups: Groups,
    window_s: tuple[float, float],
    saturated_s: Intervals,
    fitted: list[str],
    fluence: float,
    rng: np.random.Generator,
) -> dict[str, float]:
    """Estimate the whole fluence of a saturated burst, if its unsaturated times allow that.

    The brightest detectors were dead for longer than their surviving events show. Their loss beside the dimmer ones
    measures the true rate, and the unsaturated times give the detectors' ratios without any use of the response.
    """
    edges_s = np.linspace(*window_s, max(int(np.ptp(window_s) / _AVERAGED_S), 1) + 1)
    is_lost = np.diff(saturated_s.elapsed_s(edges_s)) > 0
    whole = Intervals.of(*window_s).shifted(cutout.met)
    names = [name for name in NAI if name in cutout.events and (whole - cutout.events[name].live).total_s < 1e-5]
    if is_lost.all() or len(names) < 2 or cutout.resolution_s(saturated_s.starts[0], saturated_s.stops[-1]):
        return {}
    clear, is_fitted = _counted(cutout, groups, names, edges_s, ~is_lost), np.isin(names, fitted)
    if np.sum(clear.counts - clear.background) < _MIN_UNSATURATED_SNR * np.sqrt(clear.counts.sum()):
        return {}

    def bootstrapped(part: _Part) -> np.ndarray:
        return np.concatenate([part.counts[None], rng.poisson(part.counts, (_BOOTSTRAPS, *part.counts.shape))])

    def incident(part: _Part, kept: np.ndarray) -> np.ndarray:
        """The fitted detectors' counts before the dead time and the telemetry."""
        excess = (part.counts - part.background).sum(1)
        return (excess / (kept[:, None] - part.dead_share[:, 0]))[:, is_fitted].sum(1)

    clear_counts, all_kept = bootstrapped(clear), np.ones(1)
    true_counts = apparent_counts = incident(clear, all_kept)
    for bins in np.array_split(np.flatnonzero(is_lost), min(_MAX_PARTS, is_lost.sum())):
        part = _counted(cutout, groups, names, edges_s, np.isin(np.arange(len(is_lost)), bins))
        true_counts = true_counts + incident(part, _kept_share(part, clear, bootstrapped(part), clear_counts))
        apparent_counts = apparent_counts + incident(part, all_kept)
    value, *resampled = fluence * true_counts / apparent_counts
    errors = errors_of("fluence_corrected", value, np.array(resampled) * value / np.median(resampled))
    if not 0 < max(errors.values()) < _MAX_RELATIVE_ERROR * value:
        return {}
    return {"fluence_corrected": value} | errors
