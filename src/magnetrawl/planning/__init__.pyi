from ._command_line import CommandLine as CommandLine
from ._differences import setting_text as setting_text
from ._explanation import (
    days_text as days_text,
    explanation_lines as explanation_lines,
    job_count_lines as job_count_lines,
    missing_files_message as missing_files_message,
)
from ._plan import Plan as Plan
from ._response import response_rerun_cause as response_rerun_cause
from ._stages import After as After, EveryDay as EveryDay, ResultFile as ResultFile, Stages as Stages
from ._takeover import imported_digests as imported_digests
