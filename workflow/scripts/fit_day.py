from functools import cache

from magnetrawl.catalog import fit_day
from magnetrawl.jobs import job, share_compiled_kernels
from magnetrawl.tables import FITS, read_table, write_table

source, settings, output = snakemake.input, snakemake.params.settings, snakemake.output.fits


@cache
def fitter():
    """Most days have nothing to fit, and are spared these imports."""
    from magnetrawl.catalog import BurstFitter
    from magnetrawl.config import Channels, Spectra, Window
    from magnetrawl.gbm import Groups, read_database

    share_compiled_kernels()
    sections = Groups(Channels(**settings["channels"])), Window(**settings["window"]), Spectra(**settings["spectra"])
    return BurstFitter(read_database(source.database), *sections, settings["seed"])


with job(snakemake) as task:
    magnetars = read_table(source.magnetars).set_index("magnetar")
    names = read_table(source.bursts).set_index("trigger_id")["association"]
    sources = magnetars.reindex(names).set_axis(names.index).dropna(subset="ra")
    earlier = None if task.is_forced else task.kept(output)
    rows = fit_day(read_table(source.detections), source.cutouts, sources, fitter, earlier, settings)
    write_table(output, FITS, list(rows))
