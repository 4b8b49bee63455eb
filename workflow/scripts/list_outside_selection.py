"""List the triggers that may be bursts of an active magnetar, but that failed the catalog's selection cuts."""

from magnetrawl.config import Rates, Selection, Systematics
from magnetrawl.jobs import job
from magnetrawl.rates import outside_selection
from magnetrawl.sources import read_magnetars
from magnetrawl.tables import OUTSIDE_SELECTION, TRIGGERS, read_table, read_tables, write_table

source, params = snakemake.input, snakemake.params
with job(snakemake):
    fitted = read_table(source.systematics).drop(columns="n_anchors").iloc[0]
    listed = outside_selection(
        read_tables([source.triggers], TRIGGERS),
        read_table(source.bursts),
        read_magnetars(*source.magnetars),
        selection=Selection(**params.selection),
        systematics=Systematics(default_error_deg=params.default_error_deg).model_copy(update=fitted.to_dict()),
        settings=Rates(**params.rates),
    )
    write_table(snakemake.output.triggers, OUTSIDE_SELECTION, listed)
