import pytest

from tests.support.tail import BOXCARS, true_sigma_at_threshold


@pytest.mark.parametrize(("name", "segments"), [("short", 4), ("middle", 15), ("long", 40)])
def test_noise_reaches_the_threshold_as_rarely_as_a_gaussian(bank, name, segments):
    sigma, error = true_sigma_at_threshold(bank, BOXCARS[name], segments=segments)
    # The tolerance is the same as at lower SNRs. The sampling error is about 0.02, and must stay far inside it.
    assert sigma == pytest.approx(6.3, abs=0.15)
    assert error < 0.15 / 3
