import numpy as np
import pytest
from scipy.stats import chi2

from magnetrawl.stats import phase_uniformity
from tests.support.burst_times import rejected

OPTIONS = {"gap_periods": 1, "harmonics": 2, "draws": 9999}


def test_lone_bursts_give_the_ordinary_z_squared_and_one_cluster_in_time_gives_no_test():
    rng = np.random.default_rng(0)
    phases = rng.random(200)
    test = phase_uniformity(phases, np.full(199, 50), **OPTIONS, rng=rng)
    assert test.z_squared == pytest.approx(sum(abs(np.exp(2j * np.pi * k * phases).sum()) ** 2 for k in (1, 2)) / 100)
    assert (test.n_burst_groups, test.p_value) == (200, pytest.approx(chi2.sf(test.z_squared, 4), abs=0.02))
    assert phase_uniformity(phases, np.full(199, 0.9), **OPTIONS, rng=rng).p_value is None


def test_clustering_in_time_raises_no_false_alarms_and_hides_no_pulsation():
    rng = np.random.default_rng(1)
    corrected, ordinary = rejected("multiplets", 0, 400, rng)
    assert corrected == pytest.approx(0.05, abs=3 * np.sqrt(0.05 * 0.95 / 400))
    assert ordinary > 0.3
    assert rejected("multiplets", 1, 50, rng)[0] > 0.7
