"""Fit the spectrum, durations and fluence of each of one day's bursts (paper Sec. 6.1).

The fits read the cut-outs, which are the stored events around each trigger.
"""

from functools import cache

from magnetrawl.catalog import fit_day, read_fit_positions
from magnetrawl.jobs import job, share_compiled_kernels
from magnetrawl.tables import FITS, read_table, write_table

inputs, settings, output = snakemake.input, snakemake.params.settings, snakemake.output.fits


@cache
def fitter():
    """Build the fitter when it is first needed. Most days have nothing to fit, and skip these slow imports."""
    from magnetrawl.catalog import BurstFitter
    from magnetrawl.gbm import read_database

    # Let this job and later ones on the same machine reuse the code that JAX compiles.
    share_compiled_kernels()
    return BurstFitter.from_settings(read_database(inputs.database), settings)


with job(snakemake) as task:
    detections, bursts = read_table(inputs.detections), read_table(inputs.bursts)
    bursts = bursts[bursts["trigger_id"].isin(detections["trigger_id"])]
    # The sky position that each burst's fit assumes, such as that of its magnetar.
    positions = read_fit_positions(bursts, inputs.magnetars, inputs.subclusters, inputs.systematics)
    # The job's earlier output is still in the results folder. Its valid fits are reused, unless the job is forced.
    earlier = None if task.is_forced else task.final_path(output)
    rows = fit_day(detections, inputs.cutouts, positions, fitter, earlier, settings)
    write_table(output, FITS.with_settings(settings), list(rows))
