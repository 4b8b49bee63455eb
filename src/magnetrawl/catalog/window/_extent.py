"""The time over which a burst is fitted, and what cannot be measured in it."""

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
from magnetrawl.catalog.window._neighbours import Likeness, own_time_s
from magnetrawl.catalog.window._window import accumulation_window, significant_groups
from magnetrawl.config import Spectra, Window
from magnetrawl.errors import InputError
from magnetrawl.gbm import Groups
from magnetrawl.records import Cutout, FitRequest

_NO_GROUP = "no significant block near the trigger, so the search's boxcar was fitted"
_OF_BOXCAR = "no T90, and the fluence's errors allow for emission outside the boxcar and for noise that raised it"
_EMPTY_BOXCAR = "no T90 or fluence: the boxcar holds no significant excess"
_DROPOUT = (
    "no T90: a telemetry dropout leaves a gap in the data of {:.4g} ms in the window, so the fluence is a lower limit"
)
_CUT_SHORT = "the window is cut short by the end of the cut-out, so T90 and fluence are lower limits"
_HINGES = "no T90: it hinges on faint emission beside the burst, which may be noise"
_NORMAL_QUANTILES = ndtri((np.arange(25) + 0.5) / 25)
_ROUNDING_S = 1e-5


def joined(notes: Iterable[str | None]) -> str | None:
    """Make one note of several, or None if there is none."""
    return "; ".join(filter(None, notes)) or None


class Extent(NamedTuple):
    """A burst's window, and what that leaves in doubt."""

    window_s: tuple[float, float]
    has_group: bool
    lost_s: float
    """To dropouts."""
    is_cut_short: bool = False
    secure_s: float = np.inf
    """Its length without the faintest wings."""
    is_given: bool = False
    """Whether the user chose it, so that the burst may go on outside."""

    def columns(self) -> dict[str, Any]:
        """The catalog's columns of the window."""
        flags = {"window_is_cut_short": bool(self.is_cut_short), "window_is_boxcar": not self.has_group}
        return {"window_start": self.window_s[0], "window_stop": self.window_s[1]} | flags

    def qualified(self, fit: dict[str, Any], settings: Spectra) -> dict[str, Any]:
        """A model's columns, less those that cannot be measured in this window, and with every reason in the note."""
        fit, notes = dict(fit), [fit.get("fit_note")]
        if not self.has_group and fit.get("fluence_snr", -np.inf) >= settings.min_boxcar_snr:
            fit = with_scaled_fluences(fit, np.exp(settings.boxcar_scatter * _NORMAL_QUANTILES)) | dict.fromkeys(
                DURATIONS
            )
            notes = [_NO_GROUP, _OF_BOXCAR]
        elif not self.has_group:
            fit |= dict.fromkeys(DURATIONS + FLUENCES)
            notes = [_NO_GROUP, _EMPTY_BOXCAR]
        if self.lost_s:
            fit |= dict.fromkeys(DURATIONS)
            notes.append(_DROPOUT.format(1000 * self.lost_s))
        if fit.get("t90") is not None and fit["t90"] > self.secure_s:
            fit |= dict.fromkeys(DURATIONS)
            notes.append(_HINGES)
        if self.is_cut_short:
            notes.append(_CUT_SHORT)
        return fit | {"fit_note": joined(notes)}


def given_extent(cutout: Cutout, interval_s: tuple[float, float]) -> Extent:
    """Take the user's interval as the window, provided that the data reach over it."""
    live = good_times(cutout, cutout.events).shifted(-cutout.met)
    if not len(live):
        raise InputError("interval_s", "holds no data")
    if interval_s[0] < live.starts[0] - _ROUNDING_S or interval_s[1] > live.stops[-1] + _ROUNDING_S:
        reach = f"the data at hand reach only from {live.starts[0]:.6g} to {live.stops[-1]:.6g} s"
        raise InputError("interval_s", f"is ({interval_s[0]:g}, {interval_s[1]:g}), but {reach}")
    return Extent(interval_s, has_group=True, lost_s=dropout_s(cutout, interval_s), is_given=True)


def found_extent(
    cutout: Cutout, groups: Groups, request: FitRequest, lit: list[str], area_cm2: np.ndarray, settings: Window
) -> Extent:
    """Find the window in the light curve of the detectors `lit` (paper Sec. 6.1)."""
    duration_s = request.duration_s
    likeness = Likeness.of(cutout, groups, area_cm2, duration_s, settings)
    own_s = own_time_s(cutout, groups, request, likeness, settings)
    curve = count_curve(cutout, lit, duration_s, settings)
    matched = matched_curve(cutout, groups, curve.edges_s, likeness.signal)
    blocks = significant_groups(curve, settings, duration_s)

    def window(**changes: float) -> tuple[float, float] | None:
        return accumulation_window(curve, duration_s, settings.model_copy(update=changes), own_s, matched, blocks)

    window_s, secure_s = window(), window(min_wing_snr=max(settings.secure_wing_snr, settings.min_wing_snr))
    # A window that lacks only the outer half of its padding has seen the burst end.
    needed_s = window(padding_fraction=settings.padding_fraction / 2, padding_bins=settings.padding_bins // 2)
    if window_s is None or secure_s is None or needed_s is None:
        boxcar_s = -duration_s / 2, duration_s / 2
        return Extent(boxcar_s, has_group=False, lost_s=dropout_s(cutout, boxcar_s))
    return Extent(
        window_s,
        has_group=True,
        lost_s=dropout_s(cutout, window_s),
        is_cut_short=needed_s[0] <= curve.edges_s[0] or needed_s[1] >= curve.edges_s[-1],
        secure_s=secure_s[1] - secure_s[0],
    )
