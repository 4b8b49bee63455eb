import numpy as np
from hypothesis import given, strategies as st

from magnetrawl.gbm import Events, PackedEvents, binned_spectra, nominal_edges_kev
from magnetrawl.gbm._outages import event_gaps
from magnetrawl.timing import Intervals

SEEDS, RATES_HZ = st.integers(0, 10**6), st.sampled_from([0, 3, 1500, 20_000])


def drawn(seed, rate_hz, start_met=6e8):
    """Four seconds of events on the ticks of the clock, so that some share a time."""
    rng = np.random.default_rng(seed)
    met = start_met + np.sort(rng.integers(0, 2_000_000, 4 * rate_hz)) * 2e-6
    channel = rng.integers(0, 128, len(met), np.uint8)
    events = Events("n0", met, channel, Intervals.of(start_met, start_met + 4), nominal_edges_kev("n0"))
    starts_met = start_met + rng.uniform(-0.5, 4, rng.integers(4))
    return events, Intervals.of(starts_met, starts_met + rng.uniform(0, 2, len(starts_met)))


@given(SEEDS, RATES_HZ, st.sampled_from([2.4e8, 2**29 - 2, 6e8]), st.sampled_from([0, -29.9]), st.sampled_from([0, 40]))
def test_packing_loses_nothing(seed, rate_hz, start_met, offset_s, first_channel):
    events, times = drawn(seed, rate_hz, start_met)
    times = times.shifted(offset_s)
    expected = events.shifted(offset_s).during(times).from_channel(first_channel)
    found = PackedEvents.of(events).shifted(offset_s).during(times).from_channel(first_channel).trimmed().unpacked()
    for name in ("met", "channel", "edges_kev"):
        assert np.array_equal(getattr(found, name), getattr(expected, name))
    assert found.live.total_s == expected.live.total_s


@given(SEEDS, RATES_HZ, st.sampled_from([0.002, 0.1]))
def test_gaps_are_the_long_waits_between_events(seed, rate_hz, shortest_s):
    events, times = drawn(seed, rate_hz)
    waits = Intervals(
        np.nextafter(np.append(-np.inf, np.unique(events.met)), np.inf), np.append(np.unique(events.met), np.inf)
    )
    waits &= times
    is_long, found = waits.stops - waits.starts > shortest_s + 1e-6, event_gaps(events, times, shortest_s + 1e-6)
    assert np.array_equal([found.starts, found.stops], [waits.starts[is_long], waits.stops[is_long]])


@given(SEEDS, RATES_HZ)
def test_binned_spectra_are_a_histogram(seed, rate_hz):
    events, edges_met = drawn(seed, rate_hz)[0], 6e8 + np.array([0.3, 0.31, 2, 3.5]) + 1e-6
    plain = np.histogram2d(events.met, events.channel, [edges_met, np.arange(129)])[0]
    assert np.array_equal(binned_spectra(events, edges_met), plain)
