"""Define the work folder, a run's temporary folder inside the results folder, in which its jobs write.

Snakemake deletes a job's outputs before the job starts and when it fails. To protect earlier results, the outputs that
Snakemake knows are in the work folder, and they replace those in the results folder only when the job has succeeded.
"""

import json
import time
import uuid
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from magnetrawl.files import write_lines
from magnetrawl.jobs._portable import PathsAsText
from magnetrawl.provenance import Job


class Message(NamedTuple):
    """A message from a job to its run. `kind` is `started`, `done`, `failed` or `warning`."""

    job: Job
    kind: str
    text: str = ""


@dataclass(frozen=True)
class WorkFolder(PathsAsText):
    """The folder `.work/RUN` in a results folder. It has the same layout as the results folder itself."""

    results: Path
    run: str
    """The run's unique name."""

    @property
    def path(self) -> Path:
        """The path of the work folder."""
        return self.results / ".work" / self.run

    @property
    def reason_kinds_path(self) -> Path:
        """The file in which the run tells its jobs why they run (a `ReasonKind`). Jobs not listed have `CHANGED`."""
        return self.path / "occasions.json"

    def final_path(self, path: str | Path) -> Path:
        """Convert a path in the work folder to the same path in the results folder. Leave other paths unchanged."""
        path = Path(path)
        return self.results / path.relative_to(self.path) if path.is_relative_to(self.path) else path

    def send(self, message: Message) -> None:
        """Leave a message for the run, in its own file, since jobs on several machines cannot safely share one."""
        write_lines(self.path / f"messages/{time.time_ns()}-{uuid.uuid4().hex[:8]}", [json.dumps(message)])

    def take_messages(self) -> list[Message]:
        """Read and delete the waiting messages, oldest first."""
        messages = []
        # A name that starts with a dot is a message that is still being written.
        for path in sorted((self.path / "messages").glob("[!.]*")):
            job, kind, text = json.loads(path.read_bytes())
            messages.append(Message(Job(*job), kind, text))
            path.unlink()
        return messages
