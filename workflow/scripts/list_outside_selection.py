"""List the triggers that may be bursts of an active magnetar, but that failed the catalog's selection cuts.

The selection cuts keep the short, soft and significant triggers. `fitted` is the model of GBM's systematic position
error that the association of bursts with sources used.
"""

from magnetrawl.config import Rates, Selection, Systematics
from magnetrawl.jobs import job
from magnetrawl.rates import outside_selection
from magnetrawl.sources import read_magnetars
from magnetrawl.tables import OUTSIDE_SELECTION, TRIGGERS, read_table, read_tables, write_table

inputs, params = snakemake.input, snakemake.params
with job(snakemake):
    # `n_anchors` counts the precisely located bursts to which the model was fitted, and is not one of its parameters.
    fitted = read_table(inputs.systematics).drop(columns="n_anchors").iloc[0]
    listed = outside_selection(
        read_tables([inputs.triggers], TRIGGERS),
        read_table(inputs.bursts),
        read_magnetars(*inputs.magnetars),
        selection=Selection(**params.selection),
        systematics=Systematics(default_error_deg=params.default_error_deg).model_copy(update=fitted.to_dict()),
        settings=Rates(**params.rates),
    )
    write_table(snakemake.output.triggers, OUTSIDE_SELECTION, listed)
