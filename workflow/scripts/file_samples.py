"""Write the posterior samples of every burst in the catalog as NetCDF files.

The samples come from each burst's localization and from its spectral fit.
"""

from magnetrawl.catalog import file_samples
from magnetrawl.files import atomic
from magnetrawl.jobs import job
from magnetrawl.tables import read_table

with job(snakemake), atomic(snakemake.output.samples) as folder:
    index_of = read_table(snakemake.input.catalog).set_index("trigger_id")["catalog_index"].to_dict()
    folder.mkdir()
    for localizations, fits in zip(snakemake.input.localizations, snakemake.input.fits, strict=True):
        file_samples(folder, index_of, read_table(localizations), read_table(fits))
