"""A trigger's counts, and the test of whether some other pattern of counts explains them better than a burst.

A pattern gives the relative counts in each group (a range of energy channels of one detector). A burst's patterns are
the templates of the search's bank. The trigger's boxcar is the time interval with its highest SNR. A veto rejects a
trigger that an instrumental artefact explains.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import logsumexp

from magnetrawl.records import BoxcarCounts, Cutout
from magnetrawl.search.scan import Scanner, Trigger
from magnetrawl.spectra import profiles


def log_likelihoods(in_boxcar: BoxcarCounts, patterns: np.ndarray) -> np.ndarray:
    """Return the log likelihood ratio (paper Eq. 2) of each pattern of counts, at its best amplitude."""
    arrays = (np.ascontiguousarray(each, "f4") for each in (in_boxcar.counts, in_boxcar.background, patterns))
    # `profiles` returns the best amplitudes, and then the log likelihood ratios at those amplitudes.
    return profiles(*arrays)[1].astype(float)


@dataclass(frozen=True)
class Excess:
    """A trigger's counts above the background, with what the vetoes need to test other explanations of them."""

    met: float
    width_s: float
    in_boxcar: BoxcarCounts
    """The counts, background and exposure in the trigger's boxcar."""
    weights: np.ndarray
    """The weights of Eq. 1 for the trigger's best template, (groups,)."""
    burst_log_evidence: float
    """The log of the likelihood ratio of a burst over background, averaged over the bank's templates."""

    @classmethod
    def of(cls, trigger: Trigger, cutout: Cutout, scanner: Scanner) -> Self:
        """Count the events in a trigger's boxcar, and compute the evidence that they are a burst."""
        boxcar, area_cm2 = trigger.boxcar, scanner.templates.area_cm2
        in_boxcar = BoxcarCounts.of(cutout, scanner.recording.groups, boxcar.width_s)
        weights = scanner.weights(boxcar, int(trigger.met), trigger.measurement["template"]).astype(float)
        evidence = logsumexp(
            log_likelihoods(in_boxcar, area_cm2 * in_boxcar.exposure_s.astype("f4")), b=1 / len(area_cm2)
        )
        return cls(trigger.met, boxcar.width_s, in_boxcar, weights * (in_boxcar.background > 0), float(evidence))

    def advantage(self, rates_hz: np.ndarray) -> float | None:
        """Return twice the log Bayes factor of some patterns of count rates, (patterns, groups), over a burst.

        A positive value favours the patterns. The result is None if no pattern predicts any counts.
        """
        patterns = rates_hz.clip(min=0) * self.in_boxcar.exposure_s
        if not len(patterns := patterns[patterns.any(1)]):
            return None
        fits = log_likelihoods(self.in_boxcar, patterns)
        return 2 * float(logsumexp(fits, b=1 / len(patterns)) - self.burst_log_evidence)
