"""Estimate the fluence at which half of the injected bursts are found."""

import numpy as np
from scipy.optimize import minimize
from scipy.stats import norm


def half_found(fluences, found):
    """The fluence at which half are found, and its relative error, from a probit fit."""

    def cost(point):
        return -norm.logcdf(np.where(found, 1, -1) * (np.log(fluences / 1e-8) - point[0]) / np.exp(point[1])).sum()

    best = minimize(cost, [np.log(np.median(fluences) / 1e-8), -1.3])
    return 1e-8 * np.exp(best.x[0]), np.sqrt(best.hess_inv[0, 0])
