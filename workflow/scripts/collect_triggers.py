"""Combine all days' detections with their localizations into one table of triggers, and apply the vetoes.

The triggers are also classified, and flagged if they lie in a period of high activity (`busy` in the config). The table
`survivors` counts the triggers that are left after each veto.
"""

from magnetrawl.config import parse_settings
from magnetrawl.jobs import job
from magnetrawl.tables import ALL_TRIGGERS, DETECTIONS, LOCALIZATIONS, SURVIVORS, read_tables, write_table
from magnetrawl.triggers import count_survivors, describe_detections

inputs, params, output = snakemake.input, snakemake.params, snakemake.output
with job(snakemake):
    config = parse_settings({"classification": params.classification, "vetoes": params.vetoes, "busy": params.busy})
    detections = read_tables(inputs.detections, DETECTIONS)
    # Detections that only the search toward a source found are handled by the rule `weigh_source_bursts`.
    detections = detections[~detections["directed_only"].isin([True])]
    triggers = describe_detections(detections, read_tables(inputs.localizations, LOCALIZATIONS), config)
    write_table(output.all_triggers, ALL_TRIGGERS, ALL_TRIGGERS.taken_from(triggers))
    write_table(output.survivors, SURVIVORS, count_survivors(triggers, config.vetoes))
