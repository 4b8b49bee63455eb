"""Give typical channel edges and background rates of GBM's detectors, fitted to GBM's binned spectra (CSPEC files) of
2013-12-29.

The template bank and the simulator are built on these values. Real data are analysed with their own edges and
background.
"""

import numpy as np

from magnetrawl.gbm._detectors import CHANNELS, NAI

EVENT_DEAD_TIME_S = 2.6e-6
"""A detector's dead time after an ordinary event."""
OVERFLOW_DEAD_TIME_S = 1.0417e-5
"""The dead time after an event above the detector's energy range, which goes into the last (overflow) channel."""

# Lower edge in keV of some channels, then the top of the overflow channel.
_NAI_EDGES_KEV = {0: 4.4, 4: 8.1, 12: 16.1, 24: 34.5, 40: 67.5, 64: 167, 96: 433, 127: 985, 128: 2000}
_BGO_EDGES_KEV = {0: 110, 4: 250, 12: 530, 24: 1090, 40: 2450, 64: 6300, 96: 16600, 127: 45800, 128: 50000}

# Background in counts/s/keV against measured energy in keV.
_NAI_BACKGROUND = {
    4: 3.2, 8: 9.1, 13: 21.7, 16: 23.5, 20: 21.1, 33: 12.2, 45: 5.5, 65: 3.9, 100: 1.84, 160: 0.88, 250: 0.39,
    400: 0.135, 600: 0.069, 900: 0.04,
}  # fmt: skip
_BGO_BACKGROUND = {
    100: 1.22, 160: 1.59, 250: 1.52, 400: 1.14, 600: 0.57, 1000: 0.46, 1500: 0.34, 2200: 0.185, 3200: 0.054,
    5000: 0.0115, 10000: 0.004, 20000: 0.0017, 45000: 0.001,
}  # fmt: skip


def _log_log(x: np.ndarray, knots_x: np.ndarray, knots_y: list[float]) -> np.ndarray:
    """Interpolate linearly in the logarithms of both x and y."""
    return np.exp(np.interp(np.log(x), np.log(knots_x), np.log(knots_y)))


def nominal_edges_kev(detector: str) -> np.ndarray:
    """Return typical edges of a detector's energy channels.

    Parameters
    ----------
    detector
        The detector's short name. Only its kind, NaI or BGO, matters.

    Returns
    -------
    numpy.ndarray
        The 129 edges in keV.
    """
    knots = _NAI_EDGES_KEV if detector in NAI else _BGO_EDGES_KEV
    # The offset of 4 gives channel 0 a logarithm.
    return _log_log(np.arange(CHANNELS + 1) + 4, np.array(list(knots)) + 4, list(knots.values()))


def nominal_rates_hz(detector: str, edges_kev: np.ndarray) -> np.ndarray:
    """Return a detector's typical background rates.

    Parameters
    ----------
    detector
        The detector's short name. Only its kind, NaI or BGO, matters.
    edges_kev
        The edges of any bins of measured energy, (bins + 1,).

    Returns
    -------
    numpy.ndarray
        The counts per second in each bin, (bins,).
    """
    knots = _NAI_BACKGROUND if detector in NAI else _BGO_BACKGROUND
    steps_kev = np.geomspace(edges_kev[:-1], np.maximum(edges_kev[1:], edges_kev[:-1]), 17)
    return np.trapezoid(_log_log(steps_kev, np.array(list(knots)), list(knots.values())), steps_kev, axis=0)
