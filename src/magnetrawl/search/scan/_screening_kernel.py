"""The inner loop of the screening pass, the search's quick first pass with a few templates.

The numerator of the paper's Eq. 1 is linear in the counts. So each photon adds one row of weights to a cumulative sum,
and the weighted counts in a boxcar are the difference of two such sums. The sums are integers, whose differences stay
correct if they overflow. Only the most recent ones are kept, in a ring buffer.

Eq. 1 is the matched filter, and a boxcar is a time interval in which counts are summed. A template gives one weight to
each group (a range of energy channels of one detector). The loops handle `LANES` templates at once, one in each lane of
the processor's vector instructions.
"""

import numpy as np

from magnetrawl.kernels import LANES, compiled, lanes_in_registers

LARGEST_WEIGHT = 255
"""Each template's integer weights are scaled so that the largest is this."""
_PHOTONS_PER_SUM = 256
"""The sum of this many weights cannot overflow 16 bits."""
_RING = 2**14
"""The length of the ring buffer. It must exceed the bins of the longest boxcar plus `_BINS_AT_ONCE`."""
_BINS_AT_ONCE = 500
"""The cumulative sums are extended by this many bins before the boxcars in them are tested."""
_UNREACHABLE_SUM = 2**30
"""The threshold of a template that has no background in any of its groups, so that it never passes."""


@compiled
def _add_photons(
    groups: np.ndarray, firsts: np.ndarray, weights: np.ndarray, start: int, stop: int, ring: np.ndarray
) -> None:
    """Extend the cumulative sums through the bins from `start` to `stop`. Row n of the ring, modulo its length, is the
    sum before bin n.
    """
    sums = lanes_in_registers()
    for time_bin in range(start, stop):
        source, target = np.uint64(time_bin % _RING), np.uint64((time_bin + 1) % _RING)
        first, last = np.uint64(firsts[time_bin]), np.uint64(firsts[time_bin + 1])
        # The sums in the registers have 16 bits, so a crowded bin is added in parts of `_PHOTONS_PER_SUM` photons.
        while True:
            until = min(last, first + np.uint64(_PHOTONS_PER_SUM))
            for lane in range(LANES):
                sums[lane] = 0
            for photon in range(first, until):
                group = groups[photon]
                for lane in range(LANES):
                    sums[lane] += weights[group, lane]
            for lane in range(LANES):
                ring[target, lane] = ring[source, lane] + sums[lane]
            if until == last:
                break
            source, first = target, until


@compiled
def _set_thresholds(
    moments_hz: np.ndarray, width_s: float, sigma: float, needed: np.ndarray, per_sigma: np.ndarray
) -> None:
    """Fill in `needed`, the weighted sum at which each template reaches `sigma`, and `per_sigma`, the inverse of that
    sum's standard deviation.
    """
    width, threshold = np.float32(width_s), np.float32(sigma)
    skewness_factor = np.float32((sigma**2 - 1) / 6)
    for lane in range(LANES):
        variance = moments_hz[1, lane] * width
        deviation = np.sqrt(variance)
        skewness = min(moments_hz[2, lane] * width / (variance * deviation), np.float32(1))
        # This is a fast approximation of `statistic_for_sigma`: the first term of the Cornish–Fisher expansion.
        total = moments_hz[0, lane] * width + deviation * (threshold + skewness * skewness_factor)
        needed[lane] = np.int32(total) if variance > 0 else _UNREACHABLE_SUM
        per_sigma[lane] = np.float32(1) / max(deviation, np.float32(1))


@compiled
def _next_pass(ring: np.ndarray, start: int, last_start: int, stride: int, width: int, needed: np.ndarray) -> int:
    """Return the first bin of the next boxcar in which some template's sum exceeds `needed`, or a bin beyond
    `last_start` if there is none.
    """
    while start <= last_start:
        at_start, at_stop = np.uint64(start & (_RING - 1)), np.uint64((start + width) & (_RING - 1))
        # The bitwise OR of the differences is negative if any template's sum exceeds its threshold.
        signs = np.int32(0)
        for lane in range(LANES):
            signs = np.int32(signs | (needed[lane] + ring[at_start, lane] - ring[at_stop, lane]))
        if signs < 0:
            break
        start += stride
    return start


@compiled
def _height(ring: np.ndarray, start: int, stop: int, needed: np.ndarray, per_sigma: np.ndarray) -> float:
    """Return the largest amount, in σ, by which any template's sum in a boxcar exceeds `needed`."""
    most = 0.0
    for lane in range(LANES):
        surplus = np.int32(ring[stop % _RING, lane] - ring[start % _RING, lane] - needed[lane])
        most = max(most, surplus * per_sigma[lane])
    return most


@compiled
def screen_bins(
    groups: np.ndarray,
    firsts: np.ndarray,
    weights: np.ndarray,
    periods: np.ndarray,
    moments_hz: np.ndarray,
    boxcars: np.ndarray,
    sigma: float,
    found: np.ndarray,
) -> int:
    """Find the boxcars in which any of `LANES` templates exceeds a threshold. The time bins are taken to be 1 ms wide.

    Parameters
    ----------
    groups, firsts
        The fields of `Photons` with these names.
    weights
        The integer weights w, (groups + 1, templates).
    periods
        The first bin of each period of constant background, and the end of the last. Boxcars are centred within these
        periods.
    moments_hz
        Σ b·wⁿ for the background rates b and n from 1 to 3, (backgrounds, periods, 3, templates).
    boxcars
        One row for each duration: its width, the number of bins before its centre, its stride, its first centre, and
        the index of its background in `moments_hz`.
    sigma
        The threshold, in Gaussian σ.
    found
        The output. Each boxcar that passes fills a row with its index in `boxcars`, its centre, and its height above
        the threshold in σ.

    Returns
    -------
    int
        The number of rows of `found` that were filled.
    """
    # The weights are copied because arrays that Numba allocates are aligned for vector instructions.
    ring, weights = np.zeros((_RING, LANES), np.int32), weights.copy()
    needed, per_sigma = np.empty((len(boxcars), LANES), np.int32), np.empty((len(boxcars), LANES), np.float32)
    centres, period = boxcars[:, 3].copy(), np.full(len(boxcars), -1)
    start, stop = periods[0] - boxcars[:, 1].max(), periods[-1] + (boxcars[:, 0] - boxcars[:, 1]).max()
    count = 0
    for first in range(start, stop, _BINS_AT_ONCE):
        reached = min(first + _BINS_AT_ONCE, stop)
        _add_photons(groups, firsts, weights, first, reached, ring)
        for number in range(len(boxcars)):
            width, lead, stride, _, background = boxcars[number]
            own_needed, own_per_sigma = needed[number], per_sigma[number]
            centre, last_centre = centres[number], min(reached - width + lead, periods[-1] - 1)
            while centre <= last_centre:
                # The boxcar has entered a new period, whose background needs new thresholds.
                if centre >= periods[period[number] + 1]:
                    period[number] = np.searchsorted(periods, centre, "right") - 1
                    _set_thresholds(
                        moments_hz[background, period[number]], width / 1000, sigma, own_needed, own_per_sigma
                    )
                last = min(last_centre, periods[period[number] + 1] - 1)
                centre = lead + _next_pass(ring, centre - lead, last - lead, stride, width, own_needed)
                if centre <= last:
                    found[count, 0], found[count, 1] = number, centre
                    found[count, 2] = _height(ring, centre - lead, centre - lead + width, own_needed, own_per_sigma)
                    count, centre = count + 1, centre + stride
            centres[number] = centre
    return count
