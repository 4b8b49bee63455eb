"""Fit the spectrum, durations and fluence of each of one day's bursts (paper Sec. 6.1)."""

from functools import cache

from magnetrawl.catalog import fit_day, read_fit_positions
from magnetrawl.jobs import job, share_compiled_kernels
from magnetrawl.tables import FITS, read_table, write_table

source, settings, output = snakemake.input, snakemake.params.settings, snakemake.output.fits


@cache
def fitter():
    """Build the fitter when it is first needed. Most days have nothing to fit, and skip these slow imports."""
    from magnetrawl.catalog import BurstFitter
    from magnetrawl.gbm import read_database

    share_compiled_kernels()
    return BurstFitter.from_settings(read_database(source.database), settings)


with job(snakemake) as task:
    detections, bursts = read_table(source.detections), read_table(source.bursts)
    bursts = bursts[bursts["trigger_id"].isin(detections["trigger_id"])]
    positions = read_fit_positions(bursts, source.magnetars, source.subclusters, source.systematics)
    earlier = None if task.is_forced else task.final_path(output)
    rows = fit_day(detections, source.cutouts, positions, fitter, earlier, settings)
    write_table(output, FITS.with_settings(settings), list(rows))
