"""A run's own folder inside the results folder, where its jobs write.

Snakemake deletes a job's outputs before it starts and when it fails. The outputs that it knows are therefore in this
folder, and only whole new results are put in the place of the earlier ones.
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
    """What a job tells its run: that it has `started`, is `done` or has `failed`, or a `warning`."""

    job: Job
    kind: str
    text: str = ""


@dataclass(frozen=True)
class WorkFolder(PathsAsText):
    """The folder `.work/RUN` of a results folder. Its layout is that of the results folder itself."""

    results: Path
    run: str
    """A name that no other run has."""

    @property
    def path(self) -> Path:
        """The folder itself."""
        return self.results / ".work" / self.run

    @property
    def reason_kinds_path(self) -> Path:
        """The file in which the run notes the jobs that are no ordinary repeats."""
        return self.path / "occasions.json"

    def final_path(self, path: str | Path) -> Path:
        """Give the place in the results folder of a path in this folder. Any other path is given back."""
        path = Path(path)
        return self.results / path.relative_to(self.path) if path.is_relative_to(self.path) else path

    def send(self, message: Message) -> None:
        """Leave a message for the run. Each is a file, since jobs on several machines cannot share one safely."""
        write_lines(self.path / f"messages/{time.time_ns()}-{uuid.uuid4().hex[:8]}", [json.dumps(message)])

    def take_messages(self) -> list[Message]:
        """Read and delete the waiting messages, oldest first."""
        messages = []
        for path in sorted((self.path / "messages").glob("[!.]*")):
            job, kind, text = json.loads(path.read_bytes())
            messages.append(Message(Job(*job), kind, text))
            path.unlink()
        return messages
