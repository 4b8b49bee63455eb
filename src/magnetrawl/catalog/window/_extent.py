"""Find a burst's fit window, and decide which of its durations and fluences can be measured in that window.

The window is the time interval that is fitted. It is built from Bayesian blocks, which are intervals of constant rate.
The search's boxcar is the time interval in which the search found the trigger. A cut-out is the events and the
background stored around a trigger.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri

from magnetrawl.catalog.counts import (
    DURATIONS,
    FLUENCES,
    count_curve,
    dropout_s,
    good_times,
    matched_curve,
    with_scaled_fluences,
)
from magnetrawl.catalog.window._neighbours import BurstPattern, allowed_interval_s
from magnetrawl.catalog.window._window import accumulation_window, significant_intervals
from magnetrawl.config import Spectra, Window
from magnetrawl.errors import InputError
from magnetrawl.gbm import Groups
from magnetrawl.records import Cutout, FitRequest

_NO_SIGNIFICANT_BLOCK = "no significant block near the trigger, so the search's boxcar was fitted"
_BOXCAR_FLUENCE = "no T90, and the fluence's errors allow for emission outside the boxcar and for noise that raised it"
_EMPTY_BOXCAR = "no T90 or fluence: the boxcar holds no significant excess"
_DROPOUT = (
    "no T90: a telemetry dropout leaves a gap in the data of {:.4g} ms in the window, so the fluence is a lower limit"
)
_CUT_SHORT = "the window is cut short by the end of the cut-out, so T90 and fluence are lower limits"
_DEPENDS_ON_FAINT_EMISSION = "no T90: it hinges on faint emission beside the burst, which may be noise"
_NORMAL_QUANTILES = ndtri((np.arange(25) + 0.5) / 25)
"""Equally likely values of a standard normal variable, with which the errors of a boxcar's fluence are widened."""
_ROUNDING_S = 1e-5


def join_notes(notes: Iterable[str | None]) -> str | None:
    """Join the notes on a fit with semicolons.

    Parameters
    ----------
    notes
        The notes, of which those that are None or empty are skipped.

    Returns
    -------
    str or None
        The joined text, or None if there is no note.
    """
    return "; ".join(filter(None, notes)) or None


class Extent(NamedTuple):
    """A burst's fit window, with the facts about it that limit what can be measured."""

    window_s: tuple[float, float]
    """The start and stop, in seconds from the trigger."""
    has_significant_block: bool
    """False if no significant Bayesian block lies near the trigger, so that the window is the search's boxcar."""
    lost_s: float
    """The time within the window that was lost to telemetry dropouts."""
    is_cut_short: bool = False
    """Whether the cut-out begins or ends too near the burst to show all of its emission."""
    secure_length_s: float = np.inf
    """The length that the window would have without its least significant precursor and tail emission."""
    is_given: bool = False
    """Whether the user chose the window, in which case the burst may continue outside it."""

    def columns(self) -> dict[str, Any]:
        """Return the catalog's columns that describe the window."""
        flags = {"window_is_cut_short": bool(self.is_cut_short), "window_is_boxcar": not self.has_significant_block}
        return {"window_start": self.window_s[0], "window_stop": self.window_s[1]} | flags

    def with_caveats(self, fit: dict[str, Any], settings: Spectra) -> dict[str, Any]:
        """Adapt a model's columns to this window: set to null what cannot be measured, and add each reason to the note.

        If the window is only the search's boxcar, the fluence's errors are also widened.
        """
        fit, notes = dict(fit), [fit.get("fit_note")]
        # Without a significant block the window is the boxcar, whose fluence is kept only if it has enough SNR.
        if not self.has_significant_block and fit.get("fluence_snr", -np.inf) >= settings.min_boxcar_snr:
            fit = with_scaled_fluences(fit, np.exp(settings.boxcar_scatter * _NORMAL_QUANTILES)) | dict.fromkeys(
                DURATIONS
            )
            notes = [_NO_SIGNIFICANT_BLOCK, _BOXCAR_FLUENCE]
        elif not self.has_significant_block:
            fit |= dict.fromkeys(DURATIONS + FLUENCES)
            notes = [_NO_SIGNIFICANT_BLOCK, _EMPTY_BOXCAR]
        if self.lost_s:
            fit |= dict.fromkeys(DURATIONS)
            notes.append(_DROPOUT.format(1000 * self.lost_s))
        # A T90 longer than the secure window must include the least significant emission, which may be noise.
        if fit.get("t90") is not None and fit["t90"] > self.secure_length_s:
            fit |= dict.fromkeys(DURATIONS)
            notes.append(_DEPENDS_ON_FAINT_EMISSION)
        if self.is_cut_short:
            notes.append(_CUT_SHORT)
        return fit | {"fit_note": join_notes(notes)}


def given_extent(cutout: Cutout, interval_s: tuple[float, float]) -> Extent:
    """Take the user's interval as the window. Raise an `InputError` if it reaches beyond the data."""
    live = good_times(cutout, cutout.events).shifted(-cutout.met)
    if not len(live):
        raise InputError("interval_s", "holds no data")
    if interval_s[0] < live.starts[0] - _ROUNDING_S or interval_s[1] > live.stops[-1] + _ROUNDING_S:
        reach = f"the data at hand reach only from {live.starts[0]:.6g} to {live.stops[-1]:.6g} s"
        raise InputError("interval_s", f"is ({interval_s[0]:g}, {interval_s[1]:g}), but {reach}")
    return Extent(interval_s, has_significant_block=True, lost_s=dropout_s(cutout, interval_s), is_given=True)


def found_extent(
    cutout: Cutout, groups: Groups, request: FitRequest, illuminated: list[str], area_cm2: np.ndarray, settings: Window
) -> Extent:
    """Find the window in the summed light curve of the illuminated detectors (paper Sec. 6.1).

    If there is no significant emission near the trigger, the window is the search's boxcar.
    """
    duration_s = request.duration_s
    # The pattern is how the burst's counts are shared among detectors and energies. Nearby triggers that do not match
    # it, or that get their own fit, limit the window to `allowed_s`.
    pattern = BurstPattern.of(cutout, groups, area_cm2, duration_s, settings)
    allowed_s = allowed_interval_s(cutout, groups, request, pattern, settings)
    curve = count_curve(cutout, illuminated, duration_s, settings)
    # This light curve weights each event by the pattern, so it is more sensitive to faint emission.
    matched = matched_curve(cutout, groups, curve.edges_s, pattern.signal)
    blocks = significant_intervals(curve, settings, duration_s)

    def window(**changes: float) -> tuple[float, float] | None:
        return accumulation_window(curve, duration_s, settings.model_copy(update=changes), allowed_s, matched, blocks)

    # The settings call precursor and tail emission "wings". The secure window admits only the more significant wings.
    window_s, secure_s = window(), window(min_wing_snr=max(settings.secure_wing_snr, settings.min_wing_snr))
    # The window counts as cut short only if the cut-out lacks even half of the padding, the margin that is added on
    # each side of the emission. With that much data beyond the emission, the burst is taken to have ended.
    needed_s = window(padding_fraction=settings.padding_fraction / 2, padding_bins=settings.padding_bins // 2)
    if window_s is None or secure_s is None or needed_s is None:
        boxcar_s = -duration_s / 2, duration_s / 2
        return Extent(boxcar_s, has_significant_block=False, lost_s=dropout_s(cutout, boxcar_s))
    return Extent(
        window_s,
        has_significant_block=True,
        lost_s=dropout_s(cutout, window_s),
        is_cut_short=needed_s[0] <= curve.edges_s[0] or needed_s[1] >= curve.edges_s[-1],
        secure_length_s=secure_s[1] - secure_s[0],
    )
