"""Fit the time-resolved spectra of one day's bright bursts.

A slice is one interval of a burst with a roughly constant rate (a Bayesian block). A cut-out is the stored events
around a trigger.
"""

from functools import cache

from magnetrawl.catalog import read_fit_positions, slice_day
from magnetrawl.config import Slices
from magnetrawl.jobs import job
from magnetrawl.tables import DAY_SLICES, read_table, write_table

inputs, settings, output = snakemake.input, snakemake.params.settings, snakemake.output.slices


@cache
def fitter():
    """Build the fitter when it is first needed. Most days have no bright burst, and skip these slow imports."""
    from magnetrawl.catalog import BurstFitter
    from magnetrawl.gbm import read_database

    return BurstFitter.from_settings(read_database(inputs.database), settings)


def slicer(cutout, request):
    """Cut one burst into Bayesian blocks, and fit the spectrum of each."""
    from magnetrawl.catalog import FitOptions, fit_slices

    # With None for the edges of the slices, they are found from the light curve.
    return fit_slices(fitter(), cutout, request, FitOptions(), None, Slices(**settings["slices"]))


with job(snakemake) as task:
    detections, bursts = read_table(inputs.detections), read_table(inputs.bursts)
    bursts = bursts[bursts["trigger_id"].isin(detections["trigger_id"])]
    positions = read_fit_positions(bursts, inputs.magnetars, inputs.subclusters, inputs.systematics)
    bright = bursts["trigger_id"][bursts["snr"] >= snakemake.params.slices["min_burst_snr"]]
    # The job's earlier output is still in the results folder. Its valid fits are reused, unless the job is forced.
    earlier = None if task.is_forced else task.final_path(output)
    # Earlier fits are reused only if the last argument, the code's version and the settings, is unchanged.
    rows = slice_day(detections, inputs.cutouts, positions, bright, slicer, earlier, (task.version, settings))
    write_table(output, DAY_SLICES.with_settings(settings), list(rows))
