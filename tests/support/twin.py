"""Implement the paper's equations in plain NumPy, as a reference that shares no code with the package."""

import numpy as np


def eq1(counts, background, signal):
    """The detection statistic for one boxcar. `counts` and `background` are (time bins, channels)."""
    weights = np.log(1 + signal / background)
    return np.sum((counts - background) * weights) / np.sqrt(np.sum(background * weights**2))


def eq2(counts, background, signal):
    """The log likelihood ratio."""
    return np.sum(counts * np.log(1 + signal / background) - signal, axis=-1)


def band(energy, alpha, beta, epeak):
    """As printed in the paper's table of models."""
    e_break = (alpha - beta) * epeak / (alpha + 2)
    low = (energy / 100) ** alpha * np.exp(-(alpha + 2) * energy / epeak)
    high = (energy / 100) ** beta * np.exp(beta - alpha) * (e_break / 100) ** (alpha - beta)
    return np.where(energy < e_break, low, high)


def exact_tail(background, weights, steps=2**20):
    """Values of Eq. 1 and the probability of exceeding each, from the exact distribution of a compound Poisson sum."""
    mean, deviation = background @ weights, np.sqrt(background @ weights**2)
    step = (mean + 40 * deviation) / steps
    rounded = np.rint(weights / step).astype(int)
    density = np.fft.irfft(np.exp(np.fft.rfft(np.bincount(rounded, background, steps)) - background.sum()))
    return (np.arange(steps) - background @ rounded) * step / deviation, np.cumsum(density[::-1])[::-1]


def dbscan(is_neighbour, min_points):
    """Labels from a square matrix of neighbours, in which each point is its own. Noise is −1."""
    is_core, labels = is_neighbour.sum(1) >= min_points, np.full(len(is_neighbour), -1)
    for seed in np.flatnonzero(is_core):
        waiting, number = [seed], labels.max() + 1
        while waiting:
            if labels[point := waiting.pop()] < 0:
                labels[point] = number
                if is_core[point]:
                    waiting += list(np.flatnonzero(is_neighbour[point]))
    return labels


def drift(neighbours):
    """The local mean and deviation of a statistic, from its values (boxcars, templates)."""

    def beyond_noise(value, noise_variance):
        return value * np.maximum(1 - noise_variance / np.maximum(value**2, 1e-30), 0)

    median = np.median(neighbours, axis=0)
    lower_spread = np.sqrt(2 * np.mean(np.minimum(neighbours - median, 0) ** 2, axis=0))
    is_noise = neighbours <= median + 4 * np.maximum(lower_spread, 1)
    boxcars = is_noise.sum(0)
    mean, variance = neighbours.mean(0, where=is_noise), neighbours.var(0, where=is_noise, ddof=1)
    excess_variance = beyond_noise(np.maximum(variance - 1, 0), 2 / (boxcars - 1))
    return beyond_noise(np.maximum(mean, 0), variance / boxcars), np.sqrt(1 + excess_variance)


def poisson_sigma(statistic, skewness):
    """The signed root of the deviance of a Poisson variable that has this skewness and lies so many σ from its mean."""
    mean = skewness**-2
    counts = max(mean + statistic * np.sqrt(mean), 1e-6 * mean)
    return np.sign(statistic) * np.sqrt(2 * (counts * np.log(counts / mean) - counts + mean))
