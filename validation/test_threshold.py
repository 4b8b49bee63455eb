"""Check that noise reaches the threshold of 6.3σ as often as a Gaussian would, for short, middle and long boxcars."""

import pytest

from tests.support.tail import BOXCARS, true_sigma_at_threshold


@pytest.mark.parametrize(("name", "segments"), [("short", 100), ("middle", 500), ("long", 800)])
def test_the_snr_of_noise_is_gaussian_at_the_threshold(bank, name, segments):
    sigma, error = true_sigma_at_threshold(bank, BOXCARS[name], segments=segments, seed=1)
    print(f"\n{BOXCARS[name].duration_s} s: a reported 6.3σ is a true {sigma:.3f} ± {error:.3f}σ")
    assert abs(sigma - 6.3) + 4 * error < 0.15
