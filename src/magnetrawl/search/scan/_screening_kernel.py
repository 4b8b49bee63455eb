"""The screen's loop. Eq. 1 is linear in the counts, so each photon adds one row of weights to a running total, and
every boxcar is the difference of two totals. These are integers, which may wrap around.
"""

import numpy as np

from magnetrawl.kernels import LANES, compiled, lanes_in_registers

LARGEST_WEIGHT = 255
_PHOTONS_PER_SUM = 256
"""So many weights cannot overflow 16 bits."""
_RING = 2**14
"""Totals that are kept: more than the bins of the longest boxcar and of a stride of the loop."""
_BINS_AT_ONCE = 500
_NEVER = 2**30


@compiled
def _add_photons(
    groups: np.ndarray, firsts: np.ndarray, weights: np.ndarray, start: int, stop: int, ring: np.ndarray
) -> None:
    """Carry the totals on through these bins. Row n of the ring holds those before bin n."""
    sums = lanes_in_registers()
    for place in range(start, stop):
        source, target = np.uint64(place % _RING), np.uint64((place + 1) % _RING)
        first, last = np.uint64(firsts[place]), np.uint64(firsts[place + 1])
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
def _set_levels(
    moments_hz: np.ndarray, width_s: float, sigma: float, needed: np.ndarray, per_sigma: np.ndarray
) -> None:
    """The sum that each template needs, and the inverse of its deviation."""
    width, level = np.float32(width_s), np.float32(sigma)
    bend = np.float32((sigma**2 - 1) / 6)
    for lane in range(LANES):
        variance = moments_hz[1, lane] * width
        deviation = np.sqrt(variance)
        skewness = min(moments_hz[2, lane] * width / (variance * deviation), np.float32(1))
        # This is the tuned form of `statistic_for_sigma`: the first term of the Cornish–Fisher expansion.
        total = moments_hz[0, lane] * width + deviation * (level + skewness * bend)
        needed[lane] = np.int32(total) if variance > 0 else _NEVER
        per_sigma[lane] = np.float32(1) / max(deviation, np.float32(1))


@compiled
def _next_pass(ring: np.ndarray, start: int, last_start: int, stride: int, width: int, needed: np.ndarray) -> int:
    """The first bin of the next boxcar in which some template's sum exceeds what it needs, or one beyond the last."""
    while start <= last_start:
        at_start, at_stop = np.uint64(start & (_RING - 1)), np.uint64((start + width) & (_RING - 1))
        signs = np.int32(0)
        for lane in range(LANES):
            signs = np.int32(signs | (needed[lane] + ring[at_start, lane] - ring[at_stop, lane]))
        if signs < 0:
            break
        start += stride
    return start


@compiled
def _height(ring: np.ndarray, start: int, stop: int, needed: np.ndarray, per_sigma: np.ndarray) -> float:
    """The most σ by which any template's sum exceeds what it needs."""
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
    """Find the boxcars in which any of `LANES` templates passes `sigma`, and count them. All bins are of 1 ms.

    Parameters
    ----------
    groups, firsts
        As in `Photons`.
    weights
        (groups + 1, templates).
    periods
        The first bin of each period with one background, and the end of the last. Boxcars are centred in these.
    moments_hz
        Σ b·wⁿ for n of 1 to 3, (backgrounds, periods, 3, templates).
    boxcars
        For each its width, the bins before its centre, its stride, its first centre, and which background it takes.
    found
        Takes the number of each boxcar that passes, its centre, and the σ that it has to spare.
    """
    # Arrays that are made here are aligned for vector instructions.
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
                if centre >= periods[period[number] + 1]:
                    period[number] = np.searchsorted(periods, centre, "right") - 1
                    _set_levels(moments_hz[background, period[number]], width / 1000, sigma, own_needed, own_per_sigma)
                last = min(last_centre, periods[period[number] + 1] - 1)
                centre = lead + _next_pass(ring, centre - lead, last - lead, stride, width, own_needed)
                if centre <= last:
                    found[count, 0], found[count, 1] = number, centre
                    found[count, 2] = _height(ring, centre - lead, centre - lead + width, own_needed, own_per_sigma)
                    count, centre = count + 1, centre + stride
            centres[number] = centre
    return count
