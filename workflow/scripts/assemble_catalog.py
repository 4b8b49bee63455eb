"""Join the bursts with their fits, times and luminosities, and write the catalog and its light curves."""

from magnetrawl.catalog import assemble, with_times
from magnetrawl.config import Spin
from magnetrawl.jobs import job
from magnetrawl.rates import read_distances, with_luminosities
from magnetrawl.sources import read_ephemerides, read_magnetars
from magnetrawl.tables import CATALOG, FITS, LIGHT_CURVES, read_table, read_tables, write_table

with job(snakemake):
    settings = snakemake.params.settings
    catalog = assemble(read_table(snakemake.input.bursts), read_tables(snakemake.input.fits, FITS))
    # The par files are pulsar timing models. With them, `with_times` adds spin phases to the MJDs and barycentric
    # times.
    spin = Spin(par_files=dict(snakemake.params.par_files), max_offset_deg=snakemake.params.max_offset_deg)
    catalog = with_times(catalog, read_ephemerides(spin, read_magnetars(*snakemake.input.magnetars)))
    catalog = with_luminosities(catalog, read_distances(*snakemake.input.distances))
    # `with_settings` puts this run's settings in the column descriptions, and `taken_from` selects the table's columns.
    write_table(snakemake.output.catalog, CATALOG.with_settings(settings), CATALOG.taken_from(catalog))
    fitted = catalog[catalog["best_model"].notna()]
    write_table(snakemake.output.light_curves, LIGHT_CURVES.with_settings(settings), LIGHT_CURVES.taken_from(fitted))
