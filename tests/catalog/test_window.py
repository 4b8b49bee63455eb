import numpy as np
import pytest
from astropy.stats import bayesian_blocks
from hypothesis import given, settings, strategies as st

from magnetrawl.catalog.counts._light_curve import bins_between
from magnetrawl.catalog.window._blocks import block_starts
from magnetrawl.catalog.window._window import CountCurve, accumulation_window, significant_intervals
from magnetrawl.config import Window

EDGES_S = np.arange(-2, 3.001, 0.01)


def curve(*boxes, background=20.0):
    """From the start, stop and added counts per bin of each box."""
    background = np.broadcast_to(background, len(EDGES_S) - 1)
    excess = sum(height * ((EDGES_S[1:] > start + 1e-6) & (EDGES_S[1:] < stop + 1e-6)) for start, stop, height in boxes)
    return CountCurve(EDGES_S, np.random.default_rng(0).poisson(background + excess * (background > 0)), background)


@settings(max_examples=10)
@given(st.integers(1, 60))
def test_the_significant_blocks_are_padded_by_a_quarter_or_five_bins(bins):
    padding_s = max(bins / 400, 0.05)
    # Without noise, of which a high bin beside the burst would rightly join its group.
    counts = np.repeat([20, 320, 20], [200, bins, 300 - bins])
    window_s = accumulation_window(CountCurve(EDGES_S, counts, np.full(500, 20.0)), 0.08, Window())
    assert window_s == pytest.approx((-padding_s, bins / 100 + padding_s))


def test_the_significant_blocks_must_be_at_or_near_the_trigger():
    assert accumulation_window(curve((0.15, 0.2, 300), (0.8, 1, 900)), 0.08, Window()) == pytest.approx((0.1, 0.25))
    assert accumulation_window(curve((0.17, 0.2, 300)), 0.08, Window()) is None
    assert accumulation_window(curve(), 0.08, Window()) is None


def test_a_neighbouring_trigger_stays_out_even_if_emission_joins_them():
    joined = curve((-0.1, 0.1, 300), (0.1, 0.5, 30), (0.5, 0.7, 300))
    assert accumulation_window(joined, 0.08, Window())[1] > 0.7
    assert accumulation_window(joined, 0.08, Window(), (-np.inf, 0.45))[1] == 0.45


def test_gaps_and_lost_detectors_make_no_significant_block():
    background = np.repeat([200.0, 0, 200, 100, 200], 100)
    groups = significant_intervals(curve((0.2, 0.3, 500), background=background), Window())
    assert (groups.starts, groups.stops) == (pytest.approx([0.2]), pytest.approx([0.3]))


def test_the_real_burst_of_sgr_j1550_is_one_window(real_data):
    time_s = np.loadtxt(real_data / "gbm/sgr1550_burst_photons.txt")[:, 0]
    peaks_s = np.array([71.855, 71.966, 72.085, 72.227, 72.249, 72.281, 72.345])
    # The file is cut close around the burst. Its quietest 30 ms give the background, which fills the rest.
    quiet_hz = np.histogram(time_s, np.arange(time_s[0], time_s[-1], 0.03))[0].min() / 0.03
    for duration_s in (0.03, 0.133):
        edges_s = np.arange(-max(20 * duration_s, 2), max(30 * duration_s, 3), duration_s / 8)
        background = np.diff(edges_s) * quiet_hz
        outside = np.diff(edges_s) - np.diff(edges_s.clip(time_s[0] - 72.24, time_s[-1] - 72.24))
        counts = np.histogram(time_s - 72.24, edges_s)[0] + np.random.default_rng(0).poisson(
            quiet_hz * outside.clip(min=0)
        )
        start_s, stop_s = accumulation_window(CountCurve(edges_s, counts, background), duration_s, Window())
        assert ((start_s < peaks_s - 72.24) & (peaks_s - 72.24 < stop_s)).all()
        assert stop_s - start_s < 1.2


@given(st.lists(st.floats(0.01, 10), min_size=1, max_size=50))
def test_t90_of_a_noiseless_curve_is_read_off_its_cumulative(rates):
    cumulative = np.append(0, np.cumsum(rates)) / np.sum(rates)
    assert bins_between(np.array(rates), 0.05, 0.95) == pytest.approx(
        np.ptp(np.interp([0.05, 0.95], cumulative, np.arange(len(cumulative))))
    )


@pytest.mark.parametrize("mean_counts", [0.5, 3, 100])
@pytest.mark.parametrize("seed", range(3))
def test_blocks_are_astropys(mean_counts, seed):
    rng = np.random.default_rng(seed)
    centres = np.cumsum(rng.uniform(0.9, 1.1, 400))
    counts = rng.poisson(mean_counts * (1 + 6 * np.exp(-(((centres - 150) / 12) ** 2)))).astype(float)
    changes = bayesian_blocks(centres, counts, fitness="events", p0=0.05)
    assert len(changes) > 3
    assert np.array_equal(block_starts(centres, counts, 0.05), np.append(0, np.searchsorted(centres, changes[1:-1])))
