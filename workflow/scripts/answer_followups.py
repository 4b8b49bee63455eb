"""Join the days' follow-up searches into one result for each request, with its bursts, upper limits and stacks."""

from magnetrawl.config import parse_settings
from magnetrawl.followups import assemble_results, read_followup_requests, read_rows_by_request
from magnetrawl.jobs import job
from magnetrawl.sources import read_magnetars
from magnetrawl.tables import FOLLOWUP_BURSTS, FOLLOWUP_LIMITS, FOLLOWUP_STACKS, FOLLOWUPS, write_table

source, params, output = snakemake.input, snakemake.params, snakemake.output
with job(snakemake):
    requests = read_followup_requests(source.table, read_magnetars(*source.magnetars))
    stored_rows = read_rows_by_request(requests, source.parts, source.events, source.rates)
    tables = assemble_results(stored_rows, parse_settings(params.settings), params.recent_days)
    write_table(output.bursts, FOLLOWUP_BURSTS.with_settings(params.settings), tables.bursts)
    write_table(output.limits, FOLLOWUP_LIMITS.with_settings(params.settings), tables.limits)
    write_table(output.stacks, FOLLOWUP_STACKS.with_settings(params.settings), tables.stacks)
    write_table(output.answers, FOLLOWUPS.with_settings(params.settings), tables.table)
