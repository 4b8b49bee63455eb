"""Compute the tolerances of statistical assertions from their sampling error.

A seed does not fix a test's outcome. The last bits of float32 arithmetic depend on the CPU, and they decide the order
of the bank's templates and a few of the templates themselves. So a check should hold for a fresh draw.
"""

import numpy as np
from scipy.stats import binom, norm, t

FALSE_FAILURE_RATE = 1e-4
"""How often one assertion may fail although the code is right. Its `checks`, the values it compares, share this."""


def sigmas(checks=1, samples=None):
    """How many standard errors to allow either way: 3.9 for one check, more if the error comes from a few samples."""
    tail = FALSE_FAILURE_RATE / checks / 2
    return norm.isf(tail) if samples is None else t.isf(tail, samples - 1)


def mean_and_tolerance(samples, checks=1):
    """The mean of independent samples along the first axis, and how far it may lie from the true mean."""
    samples = np.asarray(samples)
    return samples.mean(0), sigmas(checks, len(samples)) * samples.std(0, ddof=1) / np.sqrt(len(samples))


def scatter_about(values, mean, deviation):
    """Whether each of these independent values, and their mean, fits a Gaussian."""
    pulls = np.asarray((values - mean) / deviation)
    pulls = np.append(pulls, pulls.sum() / np.sqrt(len(pulls)))
    return (np.abs(pulls) < sigmas(len(pulls))).all()


def quoted_error(results, name):
    """The larger of a measurement's own two errors."""
    return np.maximum(results[f"{name}_err_plus"], results[f"{name}_err_minus"])


def binomial_error(fraction, trials):
    """The binomial standard error."""
    return np.sqrt(fraction * (1 - fraction) / trials)


def calibration_error(probability, trials, on_time_over_background):
    """The standard error, at most, of the real fraction among trials of this mean probability of being real.

    The probabilities are fitted to the same trials, so the binomial error is too small. A fit that follows the data
    freely errs by the Poisson errors of the noise among the trials, and of the background sample that predicts it.
    """
    return np.sqrt((1 - probability) * (1 + on_time_over_background) / trials)


def most_of(trials, probability):
    """Return the most successes to allow among independent trials that each succeed with this probability."""
    return int(binom.isf(FALSE_FAILURE_RATE, trials, probability))


def fewest_of(trials, probability):
    return trials - most_of(trials, 1 - probability)


def radius_over_radius90(checks=1):
    """How far a position with Gaussian errors may be off, in units of its 90% radius."""
    return np.sqrt(np.log(FALSE_FAILURE_RATE / checks) / np.log(0.1))
