"""The fourteen detectors, in the order that every array uses."""

NAI = ("n0", "n1", "n2", "n3", "n4", "n5", "n6", "n7", "n8", "n9", "na", "nb")
BGO = ("b0", "b1")
DETECTORS = NAI + BGO

CHANNELS = 128
OVERFLOW_CHANNEL = CHANNELS - 1


def header_name(detector: str) -> str:
    """The detector's name in a FITS header, such as NAI_10 for na."""
    return f"{'NAI' if detector in NAI else 'BGO'}_{int(detector[1], 16):02d}"
