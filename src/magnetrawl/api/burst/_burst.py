"""Module."""

from dataclasses import dataclass

from magnetrawl.api.burst._plots import BurstPlots
from magnetrawl.api.burst._spectra import BurstSpectra


@dataclass(frozen=True, repr=False, eq=False)
class Burst(BurstSpectra, BurstPlots):
    """Class."""
