"""Join the days' follow-up searches into one result for each request, with its bursts, upper limits and stacks.

A follow-up request is a time at which the user asks for a search. A stack adds the data of several requests, to find
emission that is too faint in each. The inputs `parts` and `events` are each day's searched windows and the candidate
bursts in them.
"""

from magnetrawl.config import parse_settings
from magnetrawl.followups import assemble_results, read_followup_requests, read_rows_by_request
from magnetrawl.jobs import job
from magnetrawl.sources import read_magnetars
from magnetrawl.tables import FOLLOWUP_BURSTS, FOLLOWUP_LIMITS, FOLLOWUP_STACKS, FOLLOWUPS, write_table

inputs, params, output = snakemake.input, snakemake.params, snakemake.output
with job(snakemake):
    requests = read_followup_requests(inputs.table, read_magnetars(*inputs.magnetars))
    stored_rows = read_rows_by_request(requests, inputs.parts, inputs.events, inputs.rates)
    # `recent_days` are the days whose files may not all have reached the archive.
    tables = assemble_results(stored_rows, parse_settings(params.settings), params.recent_days)
    write_table(output.bursts, FOLLOWUP_BURSTS.with_settings(params.settings), tables.bursts)
    write_table(output.limits, FOLLOWUP_LIMITS.with_settings(params.settings), tables.limits)
    write_table(output.stacks, FOLLOWUP_STACKS.with_settings(params.settings), tables.stacks)
    write_table(output.answers, FOLLOWUPS.with_settings(params.settings), tables.table)
