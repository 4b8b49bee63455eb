"""A trigger's counts, and how well something other than a burst explains them."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import logsumexp

from magnetrawl.records import BoxcarCounts, Cutout
from magnetrawl.search.scan import Scanner, Trigger
from magnetrawl.spectra import profiles


def log_likelihoods(window: BoxcarCounts, patterns: np.ndarray) -> np.ndarray:
    """The log likelihood of each pattern of counts at its best amplitude."""
    arrays = (np.ascontiguousarray(each, "f4") for each in (window.counts, window.background, patterns))
    return profiles(*arrays)[1].astype(float)


@dataclass(frozen=True)
class Excess:
    met: float
    width_s: float
    window: BoxcarCounts
    weights: np.ndarray
    """Those of its best template."""
    burst_log_evidence: float
    """The likelihood averaged over the bank."""

    @classmethod
    def of(cls, trigger: Trigger, cutout: Cutout, scanner: Scanner) -> Self:
        boxcar, area_cm2 = trigger.boxcar, scanner.templates.area_cm2
        window = BoxcarCounts.of(cutout, scanner.recording.groups, boxcar.width_s)
        weights = scanner.weights(boxcar, int(trigger.met), trigger.measurement["template"]).astype(float)
        evidence = logsumexp(log_likelihoods(window, area_cm2 * window.exposure_s.astype("f4")), b=1 / len(area_cm2))
        return cls(trigger.met, boxcar.width_s, window, weights * (window.background > 0), float(evidence))

    def advantage(self, rates_hz: np.ndarray) -> float | None:
        """Twice the log Bayes factor of some patterns of rates, (patterns, groups), over a burst."""
        patterns = rates_hz.clip(min=0) * self.window.exposure_s
        if not len(patterns := patterns[patterns.any(1)]):
            return None
        fits = log_likelihoods(self.window, patterns)
        return 2 * float(logsumexp(fits, b=1 / len(patterns)) - self.burst_log_evidence)
