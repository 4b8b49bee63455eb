from functools import cache
from pathlib import Path

from magnetrawl._job import job, share_compiled_kernels
from magnetrawl.catalog._day import fit_day
from magnetrawl.tables._catalog import FITS
from magnetrawl.tables._io import read_table, write_table

source, settings, output = snakemake.input, snakemake.params.settings, Path(snakemake.output.fits)


@cache
def fitter():
    """Most days have nothing to fit, and are spared these imports."""
    from magnetrawl.catalog._burst import BurstFitter
    from magnetrawl.config._catalog import Spectra, Window
    from magnetrawl.config._search import Channels
    from magnetrawl.gbm._database import read_database
    from magnetrawl.gbm._groups import Groups

    share_compiled_kernels()
    sections = Groups(Channels(**settings["channels"])), Window(**settings["window"]), Spectra(**settings["spectra"])
    return BurstFitter(read_database(source.database), *sections, settings["seed"])


with job(snakemake):
    magnetars = read_table(source.magnetars).set_index("magnetar")
    names = read_table(source.bursts).set_index("trigger_id")["association"]
    sources = magnetars.reindex(names).set_axis(names.index).dropna(subset="ra")
    rows = fit_day(
        read_table(source.detections), source.cutouts, sources, fitter, output.with_name("kept_fits"), settings
    )
    write_table(output, FITS, list(rows))
