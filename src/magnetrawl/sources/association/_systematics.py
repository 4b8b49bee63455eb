"""Fit GBM's systematic position error to the anchors, whose true positions are known.

The error of one burst is a narrow Gaussian (the core) or a wide one (the tail). Part of the error is a shift that all
bursts of a subcluster share. The total is fitted first, and then the shared part.

An anchor is a burst with an arcminute position from Swift. A subcluster is a group of bursts that probably share a
source. A transient is one trigger, or several within a short time that may be pulses of one burst.
"""

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.special import expit, logit, logsumexp

from magnetrawl.config import MIN_SYSTEMATIC_DEG, Systematics
from magnetrawl.sky import directions_of, normalized, statistical_variance_deg2
from magnetrawl.sources.clustering import UNCLUSTERED
from magnetrawl.sources.positions import offset_log_density
from magnetrawl.sources.selection import transients_of

_PRIOR_SCATTER = np.array([0.7, 0.3, 0.7])
"""The σ of the Gaussian priors around the settings: for the logs of the two widths, and the logit of the core's
fraction.
"""
_SHIFTS_DEG = np.mgrid[-20:20.1:0.8, -20:20.1:0.8].reshape(2, -1).T
"""The grid of possible shared shifts, as offsets along two axes on the sky, (shifts, 2)."""
_SHARED_TRIALS_DEG = np.geomspace(MIN_SYSTEMATIC_DEG, 8, 22)
"""The values that are tried for the σ of the shared shift."""
_FALSE_ANCHOR_FRACTION = 0.02
"""The prior probability that an anchor is not at its subcluster's source, in which case any shift is equally likely."""
_MAX_TRANSIENTS = 300
"""At most this many of a subcluster's best-localized transients are used to measure its shift."""


def _fit_total_error(anchored: pd.DataFrame, start: Systematics) -> tuple[float, float, float]:
    """Return the fitted σ of the core and of the tail in degrees, shared part included, and the core's fraction."""
    # The offset is between GBM's maximum-likelihood position and Swift's.
    cosine = np.sum(
        directions_of(anchored, "ra_max", "dec_max") * directions_of(anchored, "anchor_ra", "anchor_dec"), 1
    )
    variance_deg2 = statistical_variance_deg2(anchored, start.default_error_deg)
    # These are the weight and the σ of the core and of the tail, each with the shared part included.
    (fraction, core_deg), (_, tail_deg) = start.single_burst_components
    centre = np.array([np.log(core_deg), np.log(tail_deg), logit(np.clip(fraction, 0.01, 0.99))])

    def cost(point: np.ndarray) -> float:
        components = [(expit(point[2]), np.exp(point[0])), (expit(-point[2]), np.exp(point[1]))]
        return (
            np.sum(((point - centre) / _PRIOR_SCATTER) ** 2) / 2
            - offset_log_density(cosine, variance_deg2, components).sum()
        )

    best = minimize(cost, centre, bounds=np.add.outer(centre, [-4, 4])).x
    return np.exp(best[0]), np.exp(best[1]), expit(best[2])


def _shared_log_likelihood(members: pd.DataFrame, model: Systematics) -> np.ndarray:
    """Return an anchored subcluster's log likelihood for each trial σ of the shift that its bursts share.

    The shift itself is marginalized over a grid around the anchor's position.
    """
    anchors = members.dropna(subset="anchor_ra")
    # The anchor with the median right ascension gives the source's position, so that a stray anchor has no effect.
    source = directions_of(anchors, "anchor_ra", "anchor_dec")[anchors["anchor_ra"].argsort().iloc[len(anchors) // 2]]
    tangent_axes = np.linalg.svd(source[None])[2][1:]
    shifted = normalized(source + np.radians(_SHIFTS_DEG) @ tangent_axes)
    transients = transients_of(members, model.default_error_deg).nsmallest(_MAX_TRANSIENTS, "area90_deg2")
    cosine = shifted @ directions_of(transients, "ra_max", "dec_max").T
    variance_deg2 = statistical_variance_deg2(transients, model.default_error_deg)
    # `own_components` is the part of the systematic error that differs from burst to burst.
    log_likelihood_of_shift = offset_log_density(cosine, variance_deg2, model.own_components).sum(1)
    prior = np.exp(-(_SHIFTS_DEG**2).sum(1) / (2 * _SHARED_TRIALS_DEG[:, None] ** 2))
    prior = (1 - _FALSE_ANCHOR_FRACTION) * prior / prior.sum(1, keepdims=True) + _FALSE_ANCHOR_FRACTION / len(
        _SHIFTS_DEG
    )
    return logsumexp(log_likelihood_of_shift, b=prior, axis=1)


def fit_systematics(bursts: pd.DataFrame, settings: Systematics) -> tuple[Systematics, int]:
    """Fit the model of GBM's systematic position error to a run's anchors.

    Parameters
    ----------
    bursts
        The clustered bursts, as `with_anchors` returns them.
    settings
        The config section `systematics`, whose values are the centres of the priors.

    Returns
    -------
    model
        The fitted model, or `settings` itself if the fit is switched off or there are too few anchors.
    n_anchors
        The number of anchored transients in the fit, or zero if no fit was made.
    """
    # For an anchor, GBM's trigger catalog gives Swift's position in place of GBM's, so its rows (`fermigtrig`)
    # cannot measure GBM's error.
    measured = bursts[bursts["ra_max"].notna() & (bursts["origin"] != "fermigtrig")]
    anchored = transients_of(measured.dropna(subset="anchor_ra"), settings.default_error_deg)
    if not settings.fit or len(anchored) < settings.min_anchors:
        return settings, 0
    *total_deg, core_fraction = _fit_total_error(anchored, settings)

    def with_shared(shared_deg: float) -> Systematics:
        core_deg, tail_deg = np.sqrt(np.maximum(np.square(total_deg) - shared_deg**2, MIN_SYSTEMATIC_DEG**2))
        fitted = {"core_deg": core_deg, "tail_deg": tail_deg, "core_share": core_fraction, "shared_deg": shared_deg}
        return settings.model_copy(update=fitted)

    model, numbers = with_shared(settings.shared_deg), set(anchored["subcluster"]) - {UNCLUSTERED}
    if len(numbers) >= settings.min_anchored_subclusters:
        groups = measured[measured["subcluster"].isin(numbers)].groupby("subcluster")
        log_likelihood = np.sum([_shared_log_likelihood(members, model) for _, members in groups], axis=0)
        model = with_shared(_SHARED_TRIALS_DEG[log_likelihood.argmax()])
    return model, len(anchored)
