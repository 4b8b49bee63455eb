"""Write the catalog as CSV, FITS, a machine-readable table, a VOTable and LaTeX."""

from magnetrawl.catalog import latex_table, write_csv, write_fits, write_mrt, write_votable
from magnetrawl.config import Latex
from magnetrawl.files import write_lines
from magnetrawl.jobs import job
from magnetrawl.tables import CATALOG, read_table

with job(snakemake):
    catalog, output = read_table(snakemake.input.catalog), snakemake.output
    settings = snakemake.params.settings
    # The definition of the columns, with this run's settings stated in their descriptions.
    table = CATALOG.with_settings(settings)
    write_csv(output.csv, output.columns, table, catalog)
    write_fits(output.fits, table, catalog)
    write_mrt(output.mrt, table, catalog)
    write_votable(output.votable, table, catalog)
    latex = latex_table(table, catalog, Latex(**settings["latex"]), settings["spectra"]["fluence_band_kev"])
    write_lines(output.latex, latex.splitlines())
