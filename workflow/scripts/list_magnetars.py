"""Write the list of known magnetars, with the config's `source` added to it."""

from magnetrawl.config import NamedSource
from magnetrawl.files import atomic
from magnetrawl.jobs import job
from magnetrawl.sources import read_magnetars, with_source

with job(snakemake), atomic(snakemake.output.magnetars) as scratch:
    magnetars = with_source(read_magnetars(*snakemake.input.magnetars), NamedSource(**snakemake.params.source))
    magnetars.rename(columns={"ra": "ra_deg", "dec": "dec_deg"}).to_csv(scratch, index=False)
