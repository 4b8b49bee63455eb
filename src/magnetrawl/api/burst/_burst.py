"""The class `Burst`. Its methods are defined in the neighbouring modules, one for each kind of task."""

from dataclasses import dataclass

from magnetrawl.api.burst._plots import BurstPlots
from magnetrawl.api.burst._spectra import BurstSpectra


@dataclass(frozen=True, repr=False, eq=False)
class Burst(BurstSpectra, BurstPlots):
    """One burst's photons, background and response, to plot, fit and export.

    `read_burst` returns one for any time in an archive, and `Results.burst` for a trigger that a run of the workflow
    found. All intervals are in seconds from its `time`. It prints as a short summary, which a notebook shows as a
    table.

    Examples
    --------
    >>> import magnetrawl as mt
    >>> run = mt.open_results("results/demo")
    >>> burst = run.burst(run.catalog["trigger_id"][0])
    >>> start_s, stop_s = burst.window_s
    >>> start_s < 0 < stop_s
    True
    >>> list(burst.detectors.columns)
    ['angle_deg', 'used']
    """
