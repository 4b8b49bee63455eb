"""Write the report's list of follow-up results, and a page with a figure for each request."""

from magnetrawl.config import parse_settings
from magnetrawl.followups import FollowUpTables, read_followup_requests, read_rows_by_request
from magnetrawl.jobs import job
from magnetrawl.report import build_followup_pages
from magnetrawl.sources import read_magnetars
from magnetrawl.tables import read_table

source, params = snakemake.input, snakemake.params
with job(snakemake) as task:
    if params.is_front_page:
        task.invalidate("build_report")
    requests = read_followup_requests(source.table, read_magnetars(*source.magnetars))
    build_followup_pages(
        FollowUpTables(*map(read_table, (source.answers, source.bursts, source.limits, source.stacks))),
        read_rows_by_request(requests, source.parts, source.events, source.rates),
        parse_settings(params.settings),
        task.in_place(snakemake.output.index),
        snakemake.threads,
        is_simulated=params.is_simulated,
        redraw_all=task.is_forced,
    )
