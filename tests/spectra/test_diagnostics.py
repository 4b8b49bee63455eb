import numpy as np
import pytest
from arviz_stats.base import array_stats
from hypothesis import given, settings, strategies as st
from scipy.signal import lfilter

from magnetrawl.kernels import exp32, log32
from magnetrawl.spectra import diagnose


@settings(max_examples=30)
@given(st.integers(0, 10**6), st.sampled_from([0, 0.5, 0.95]), st.sampled_from([0, 0.5]), st.sampled_from([100, 101]))
def test_diagnostics_are_those_of_arviz(seed, memory, offset, length):
    rng = np.random.default_rng(seed)
    draws = lfilter([1], [1, -memory], rng.normal(size=(3, 8, length))) + offset * rng.normal(size=(3, 8, 1))
    draws = draws.round(1)
    effective_samples, r_hat = diagnose(draws)
    assert effective_samples == pytest.approx(array_stats.ess(draws).min(), rel=0.03)
    assert r_hat == pytest.approx(array_stats.rhat(draws).max(), rel=1e-3)


def test_chains_that_never_move_have_not_converged():
    assert diagnose(np.ones((2, 4, 100))) == (0, np.inf)


@given(st.floats(-60, 60, width=32))
def test_single_precision_functions_are_numpys(value):
    assert exp32(np.float32(value)) == pytest.approx(np.exp(value), rel=1e-5)
    positive = np.exp(np.float32(value))
    assert log32(positive) == pytest.approx(np.log(float(positive)), rel=1e-6, abs=1e-9)
