from ._command_line import CommandLine as CommandLine
from ._explanation import (
    counted_days as counted_days,
    explanation as explanation,
    job_counts as job_counts,
    refusal as refusal,
)
from ._plan import Plan as Plan
from ._stages import After as After, EveryDay as EveryDay, ResultFile as ResultFile, Stages as Stages
from ._takeover import imported_digests as imported_digests
