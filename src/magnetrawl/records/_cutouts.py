"""The events around a trigger."""

from dataclasses import dataclass

import numpy as np

from magnetrawl.gbm import Events

LOCALIZED_WIDTHS = 1.5
"""The localization looks so many boxcar widths from the centre, to refine the duration, and needs no more."""


@dataclass(frozen=True)
class Cutout:
    """The detectors that have both events and a background at a trigger."""

    trigger_id: str
    met: float
    events: dict[str, Events]
    background_hz: dict[str, np.ndarray]

    def true_background_hz(self, detector: str) -> np.ndarray:
        """Without the dead time that it was measured with, to which a bright burst adds."""
        measured_hz = self.background_hz[detector]
        return measured_hz / (1 - measured_hz.sum() * self.events[detector].dead_time_s)
