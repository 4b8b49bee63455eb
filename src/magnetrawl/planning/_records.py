"""Read the job records in a results folder for the planning of a run.

A job's record is the JSON file of the settings and inputs that its results were made from. The first two releases of
magnetrawl wrote no records. Their results are "taken over" by building records from the tables' metadata.
"""

from dataclasses import replace
from functools import cache
from pathlib import Path

from magnetrawl.jobs import finish_publishing, was_interrupted
from magnetrawl.planning._stages import Input, Stages, compared_inputs
from magnetrawl.planning._takeover import Takeover
from magnetrawl.provenance import Job, JobRecord, content_digest, input_digest


class Records:
    """The record of each job, or None if it has not run, looked up as `records[job]`.

    Each record is read once. Changes to records wait in `amended` until the run holds the folder's lock.
    """

    def __init__(self, stages: Stages, *, is_folder_idle: bool) -> None:
        self._stages, self._is_folder_idle = stages, is_folder_idle
        self._takeover = Takeover(stages)
        self._records: dict[Job, JobRecord | None] = {}
        self._content_digest = cache(content_digest)
        self.amended: dict[Job, JobRecord] = {}
        self.taken_over: set[Job] = set()

    def __getitem__(self, job: Job) -> JobRecord | None:
        if job not in self._records:
            self._records[job] = self._read(job) or self._take_over(job)
        return self._records[job]

    def _read(self, job: Job) -> JobRecord | None:
        """Read a job's record, first moving its finished outputs into place if it was killed while doing that."""
        path = Path(self._stages.record_path(job))
        if self._is_folder_idle and was_interrupted(path):
            finish_publishing([Path(self._stages.final_path(file)) for file in self._stages.outputs_of(job)], path)
        return JobRecord.read(path)

    def _take_over(self, job: Job) -> JobRecord | None:
        """Build a record for results of an earlier release, or return None if there are none to reuse."""
        if not (record := self._takeover.record(job)):
            return None
        inputs = {}
        # The compared inputs are those whose change repeats the job. `results` are their files that other jobs make.
        for name, job_input in compared_inputs(self._stages.inputs_of(job)).items():
            producers = [file.job for file in job_input.results]
            has_run_since = any(self._has_run_in_this_release(producer) for producer in producers)
            # The input is unchanged if no job has remade it since, and its tables have the same settings and triggers.
            agrees = not has_run_since and self._takeover.was_made_from(job, producers)
            # The text matches no hash, so a job whose input may have changed runs again.
            inputs[name] = self.digest_of(job_input) if agrees else "earlier results"
        self.taken_over.add(job)
        self.amended[job] = replace(record, inputs=inputs)
        return self.amended[job]

    def _has_run_in_this_release(self, job: Job) -> bool:
        """Return whether a job wrote its own record, as opposed to having one reconstructed from its tables."""
        return bool((record := self[job]) and record.made_at)

    def digest_of(self, files: Input) -> str:
        """Return the hash that a job would record for an input if it ran now."""
        records = (self[file.job] for file in files.results)
        return input_digest(records, map(self._content_digest, files.users_files))

    def amend(self, job: Job, record: JobRecord) -> None:
        """Replace a job's record in memory, to be stored by `write_amended`."""
        self._records[job] = self.amended[job] = record

    def write_amended(self) -> None:
        """Store the changed records. The run must hold the folder's lock."""
        for job, record in self.amended.items():
            record.write(self._stages.record_path(job))
