"""Match the triggers with GBM's catalog of on-board triggers, and write the final table of triggers."""

from pathlib import Path

from magnetrawl.jobs import job
from magnetrawl.tables import TRIGGERS, read_table, write_table
from magnetrawl.timing import in_leap_second
from magnetrawl.triggers import read_gbm_catalog, with_gbm_catalog

with job(snakemake):
    triggers = read_table(snakemake.input.triggers)
    # The list is empty if the run uses no GBM catalog.
    for path in snakemake.input.catalog:
        # A download that failed leaves an empty file, and the run's last lines say so.
        if snakemake.params.is_downloaded and not Path(path).stat().st_size:
            continue
        triggers = with_gbm_catalog(triggers, read_gbm_catalog(path), snakemake.params.tolerance_s)
    triggers["in_leap_second"] = in_leap_second(triggers["met"].to_numpy())
    write_table(snakemake.output.triggers, TRIGGERS, triggers)
