"""Name GBM's fourteen detectors, in the order that every array uses, and define their energy channels."""

NAI = ("n0", "n1", "n2", "n3", "n4", "n5", "n6", "n7", "n8", "n9", "na", "nb")
"""The names of the twelve sodium iodide detectors."""
BGO = ("b0", "b1")
"""The names of the two bismuth germanate detectors."""
DETECTORS = NAI + BGO
"""The names of all fourteen detectors."""

CHANNELS = 128
"""The number of energy channels of each detector."""
OVERFLOW_CHANNEL = CHANNELS - 1
"""The channel of all events above the detector's energy range. Such events cause a longer dead time."""
CHANNEL_LIMIT = CHANNELS - 2
"""The channels from this one upward contain overflow events, and are never used."""


def first_good_channel(detector: str) -> int:
    """Return the lowest usable channel. Below it, the detector's low-energy threshold (its discriminator) rejects
    events that the response still predicts.
    """
    return 4 if detector in NAI else 2


def header_name(detector: str) -> str:
    """Convert a detector's short name to its name in FITS headers.

    Parameters
    ----------
    detector
        The short name, such as `na`.

    Returns
    -------
    str
        The value of the keyword DETNAM, such as `NAI_10`.
    """
    return f"{'NAI' if detector in NAI else 'BGO'}_{int(detector[1], 16):02d}"
