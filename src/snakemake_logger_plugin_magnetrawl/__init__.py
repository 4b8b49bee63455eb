"""A Snakemake logger plugin that keeps the messages about each job off the terminal. The log file still has them.

The workflow's default profile selects this plugin. A dry run, `--verbose` and commands that run no jobs print as usual.
"""

import logging
import sys
from contextlib import suppress

from snakemake_interface_logger_plugins.base import LogHandlerBase
from snakemake_interface_logger_plugins.common import LogEvent


class LogHandler(LogHandlerBase):
    """Print warnings at once, and print errors at the end unless the run has already reported their causes."""

    writes_to_stream = True
    writes_to_file = False
    has_filter = False
    has_formatter = False
    needs_rulegraph = False

    def __post_init__(self) -> None:
        self._is_running_jobs = False
        self._errors: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        """Print a message, store it until the end if it is an error, or drop it if it only reports on a job."""
        settings = self.common_settings
        if getattr(record, "event", None) == LogEvent.WORKFLOW_STARTED:
            self._is_running_jobs = not (settings.dryrun or settings.verbose or settings.debug_dag)
        if (text := self.format(record)) in (None, "", "None") or text.startswith("Assuming unrestricted"):
            return
        if not self._is_running_jobs or record.levelno == logging.WARNING:
            # A dry run is often piped into `head`.
            with suppress(BrokenPipeError):
                print(text, file=sys.stdout if settings.stdout else sys.stderr, flush=True)
        elif record.levelno > logging.WARNING:
            self._errors.append(text)

    def close(self) -> None:
        """Print the stored errors, unless the run has listed its failed jobs itself."""
        # Snakemake imports every installed plugin for every workflow, so magnetrawl is imported only here.
        from magnetrawl.runs import failures_were_reported

        if self._errors and (self.common_settings.show_failed_logs or not failures_were_reported()):
            print(*self._errors, sep="\n", file=sys.stderr)
        self._errors.clear()
        super().close()
