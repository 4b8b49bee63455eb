"""Write the report's list of follow-up results, and a page with a figure for each request.

A follow-up request is a time at which the user asks for a search.
"""

from magnetrawl.config import parse_settings
from magnetrawl.followups import FollowUpTables, read_followup_requests, read_rows_by_request
from magnetrawl.jobs import job
from magnetrawl.report import build_followup_pages
from magnetrawl.sources import read_magnetars
from magnetrawl.tables import read_table

inputs, params = snakemake.input, snakemake.params
with job(snakemake) as task:
    if params.is_front_page:
        # This job replaces the index.html of the full report, which must therefore be built again when next requested.
        task.invalidate("build_report")
    requests = read_followup_requests(inputs.table, read_magnetars(*inputs.magnetars))
    build_followup_pages(
        FollowUpTables(*map(read_table, (inputs.answers, inputs.bursts, inputs.limits, inputs.stacks))),
        # `parts`, `events` and `rates` are each day's searched windows, candidate bursts and Swift/BAT results.
        read_rows_by_request(requests, inputs.parts, inputs.events, inputs.rates),
        parse_settings(params.settings),
        task.in_place(snakemake.output.index),
        snakemake.threads,
        is_simulated=params.is_simulated,
        redraw_all=task.is_forced,
    )
