"""The cut-out: the events around one trigger and their background, from which it is localized and fitted.

A trigger's boxcar is the time interval with its highest SNR. MET is Fermi's mission elapsed time, in seconds.
"""

from dataclasses import dataclass, field

import numpy as np

from magnetrawl.gbm import Events

LOCALIZED_WIDTHS = 1.5
"""The localization uses the events within this many boxcar widths of the trigger, where it refines the duration."""


@dataclass(frozen=True)
class Cutout:
    """The events around a trigger, for each detector that has both events and a background estimate there."""

    trigger_id: str
    met: float
    """The trigger's time: the centre of its boxcar."""
    events: dict[str, Events]
    """The events, by detector name."""
    background_hz: dict[str, np.ndarray]
    """The measured background rate in each of the 128 channels, by detector name."""
    stored_bins_s: np.ndarray = field(default_factory=lambda: np.empty((0, 2)))
    """The start and stop, relative to the trigger, of each bin whose events were stored only as counts. Those events
    have random times within their bin.
    """
    background_trend: dict[str, tuple[np.ndarray, np.ndarray]] = field(default_factory=dict)
    """By detector, some times in MET and the total background rate at each. It is empty in the search's cut-outs, whose
    background is constant.
    """
    off_source_s: dict[str, float] = field(default_factory=dict)
    """By detector, the exposure of the burst-free data from which the background was measured, which sets the
    statistical error of the background. The background of a detector that is not listed is taken as exact.
    """

    def relative_background(self, detector: str, edges_met: np.ndarray) -> np.ndarray | float:
        """Return the background in each time bin as a multiple of `background_hz`."""
        if detector not in self.background_trend:
            return 1.0
        total_hz = np.interp((edges_met[1:] + edges_met[:-1]) / 2, *self.background_trend[detector])
        return total_hz / self.background_hz[detector].sum()

    def resolution_s(self, start_s: float, stop_s: float) -> float:
        """Return the width of the widest stored bin that overlaps an interval, or zero if all events there have real
        times.
        """
        starts_s, stops_s = self.stored_bins_s.T
        return float((stops_s - starts_s)[(stops_s > start_s) & (starts_s < stop_s)].max(initial=0))

    def true_background_hz(self, detector: str) -> np.ndarray:
        """Return a detector's background rate corrected for dead time.

        A bright burst increases the dead time, so a fit must apply the burst's own dead time to this rate.
        """
        measured_hz = self.background_hz[detector]
        return measured_hz / (1 - measured_hz.sum() * self.events[detector].dead_time_s)
