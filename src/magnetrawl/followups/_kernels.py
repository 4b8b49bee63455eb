"""The loops over photons and boxcars. A window needs minutes of data scanned with no screen, in a tenth of a second."""

import numpy as np

from magnetrawl.kernels import compiled

_TYPICAL_SIGMA = 4.5


@compiled
def add_photons(
    sums: np.ndarray,
    binning: tuple[int, int],
    met: np.ndarray,
    channels: np.ndarray,
    weights: np.ndarray,
) -> None:
    """Add each photon's weights (channels, templates) to its row of `sums`.

    `binning` is the number of the first bin, and the bins in a second.
    """
    first_bin, bins_per_s = binning
    for photon in range(len(met)):
        place = int(met[photon] * bins_per_s) - first_bin
        if 0 <= place < len(sums):
            channel = channels[photon]
            for template in range(sums.shape[1]):
                sums[np.uint64(place), np.uint64(template)] += weights[channel, np.uint64(template)]


@compiled
def accumulate(sums: np.ndarray, per_bin: np.ndarray) -> None:
    """Running totals less a steady background, in place and from a first row that is zeroed."""
    sums[0] = 0
    for place in range(1, len(sums)):
        row, before = sums[place], sums[place - 1]
        for template in range(len(row)):
            row[template] += before[template] - per_bin[template]


@compiled
def loudest_in_cells(
    totals: np.ndarray,
    layout: tuple[int, int, int, int],
    mean: np.ndarray,
    deviation: np.ndarray,
    skewness: np.ndarray,
    snr: np.ndarray,
    centre_bin: np.ndarray,
) -> None:
    """Fill in, for each cell, the SNR of the loudest boxcar that is centred in it (paper Eq. 1) and that centre.

    `layout` is the row of `totals` at which the boxcar of bin zero begins, its width and stride, and a cell's bins.
    The moments of a boxcar's sum are (seconds, templates).
    """
    first_row, width, stride, cell_bins = layout
    templates, cells_per_second = totals.shape[1], len(snr) // len(mean)
    # A skewed template must stand higher for the same significance.
    scale = (1 / (deviation * (1 + skewness * (_TYPICAL_SIGMA - 1 / _TYPICAL_SIGMA) / 6))).astype(np.float32)
    highest, score = np.empty(templates, np.float32), np.empty(templates, np.float32)
    for cell in range(0, len(snr), max(stride // cell_bins, 1)):
        second, first_bin = cell // cells_per_second, cell * cell_bins
        highest[:] = -1e30
        for centre in range(first_bin, first_bin + cell_bins, stride):
            start, stop = totals[first_row + centre], totals[first_row + centre + width]
            for template in range(templates):
                highest[template] = max(highest[template], stop[template] - start[template])
        of_mean, of_scale = mean[second], scale[second]
        for template in range(templates):
            score[template] = (highest[template] - of_mean[template]) * of_scale[template]
        best, top = 0, score[0]
        for template in range(1, templates):
            if score[template] > top:
                best, top = template, score[template]
        for centre in range(first_bin, first_bin + cell_bins, stride):
            if totals[first_row + centre + width, best] - totals[first_row + centre, best] >= highest[best]:
                centre_bin[cell] = centre
        # The template is judged as a Poisson variable of the same skewness.
        raw = np.float64(highest[best] - of_mean[best]) / deviation[second, best]
        excess = raw * skewness[second, best]
        if excess > 1e-3:
            raw = np.sqrt(2 * ((1 + excess) * np.log1p(excess) - excess)) / skewness[second, best]
        snr[cell] = raw
