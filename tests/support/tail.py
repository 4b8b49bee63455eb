"""Measure how often noise reaches the search's threshold, by importance sampling. Counting would take 10¹² trials."""

from dataclasses import replace

import numpy as np
from scipy.stats import norm

from magnetrawl.config import Search
from magnetrawl.gbm import Events
from magnetrawl.records import Boxcar
from magnetrawl.search import Recording
from magnetrawl.search.background._rolling_fit import Background
from magnetrawl.search.data._counts import Counts
from magnetrawl.search.scan._scanner import Scanner
from magnetrawl.search.templates._prepared_bank import Templates
from magnetrawl.timing import Intervals
from tests.support.campaigns import EDGES_KEV
from tests.support.stage import GROUPS, NOON_MET

BOXCARS = {"short": Boxcar.of(0.003), "middle": Boxcar.of(0.179), "long": Boxcar(6.573, 10, 66, 10)}
"""The long one has wider bins than in the search, which makes its noise ten times cheaper to draw."""
_TEMPLATES, _DRAWS = 40, 10


def _noise(boxcar, templates, settings, rng):
    """Poisson noise that fills the background windows of the second after noon."""
    window_s = np.clip(settings.background_window_durations * boxcar.duration_s, *settings.background_window_s)
    reach_s = int(window_s + settings.background_gap_durations * boxcar.duration_s / 2) + 3
    live, bins_per_s = Intervals.of(NOON_MET - reach_s, NOON_MET + reach_s + 1), boxcar.bins_per_s
    pieces = [Events(name, np.empty(0), np.empty(0, int), live, edges) for name, edges in EDGES_KEV.items()]
    recording = Recording(pieces, GROUPS)
    drawn = rng.poisson(GROUPS.nominal_rates_hz / bins_per_s, (round(live.total_s) * bins_per_s + 1, len(GROUPS)))
    counts = Counts((NOON_MET - reach_s) * bins_per_s, bins_per_s, np.cumsum(drawn, axis=0, dtype=np.int32))
    return Scanner(recording, counts, Background(recording, counts, settings), templates, settings)


def _probability_at_threshold(scanner, boxcar, rng):
    """The probability that one template in one boxcar reaches the threshold, given the noise around that boxcar.

    The background and the drift come from outside the boxcar, so its counts can be redrawn. Their means are tilted
    by exp(weights), which makes them those of a burst at the threshold, and the likelihood ratio undoes that exactly.
    """
    of_bank = scanner.weights(boxcar, NOON_MET)
    template = np.repeat(rng.choice(len(of_bank), _TEMPLATES, replace=False), _DRAWS)
    tilt, true_mean = np.asarray(of_bank, float)[template], GROUPS.nominal_rates_hz * boxcar.width_s
    counts = rng.poisson(true_mean * np.exp(tilt))
    likelihood_ratio = np.exp((true_mean * np.expm1(tilt) - counts * tilt).sum(1))

    centre_bins = np.full(len(template), NOON_MET * boxcar.bins_per_s)
    observed = replace(scanner.observe(boxcar, centre_bins), counts=counts.astype("f4"))
    snr = scanner.calibrated(boxcar, centre_bins, observed, template)["snr"]
    return np.mean(likelihood_ratio * (snr >= scanner.settings.threshold_sigma))


def true_sigma_at_threshold(bank, boxcar, *, segments, threshold_sigma=6.3, seed=0):
    """The Gaussian σ that is exceeded as often as the search's threshold, and its standard error.

    The background is estimated and the drift corrected as in the search, in independent segments of noise.
    """
    rng = np.random.default_rng(seed)
    settings = Search(durations_s=[boxcar.duration_s], threshold_sigma=threshold_sigma)
    templates = Templates.of(bank, GROUPS, EDGES_KEV, settings)
    probabilities = [
        _probability_at_threshold(_noise(boxcar, templates, settings, rng), boxcar, rng) for _ in range(segments)
    ]
    sigma = norm.isf(np.mean(probabilities))
    return sigma, np.std(probabilities, ddof=1) / np.sqrt(segments) / norm.pdf(sigma)
