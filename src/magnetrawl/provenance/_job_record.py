"""Read and write the record that each job leaves in the results folder.

A job applies one stage (a Snakemake rule) to one day or to all days. Its record says what its results were made from,
so that a later run can tell whether to repeat the job. A record identifies its inputs by hashes, not by paths or
modification times, so it stays valid when the folder is moved.
"""

import hashlib
import json
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, Self

from magnetrawl.errors import InputError
from magnetrawl.files import write_lines

_FORMAT_VERSION = 1


class Job(NamedTuple):
    """One execution of a rule. `day` is YYYY-MM-DD, or is empty for a rule that runs once for all days."""

    rule: str
    day: str = ""

    def __str__(self) -> str:
        return f"{self.rule} {self.day}".strip()


def digest(words: Iterable[str]) -> str:
    """Hash a sequence of strings.

    Parameters
    ----------
    words
        The strings. Their order matters.

    Returns
    -------
    str
        Sixteen hexadecimal digits.
    """
    return hashlib.sha256("\n".join(words).encode()).hexdigest()[:16]


def content_digest(path: str | Path) -> str:
    """Hash the content of a file.

    Parameters
    ----------
    path
        The file.

    Returns
    -------
    str
        Sixteen hexadecimal digits.
    """
    with Path(path).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:16]


@dataclass(frozen=True)
class JobRecord:
    """The settings, inputs and software from which a job's results were made."""

    id: str
    """The identifier of these results. Jobs that read the results record it, and run again when it changes."""
    version: int
    """The version of the job's stage, which is raised whenever a change of the code alters the stage's results."""
    settings: dict[str, Any]
    inputs: dict[str, str]
    """For each named input, a hash of the ids of the jobs that made it, or of the content of a user's file."""
    raw: dict[str, Any] = field(default_factory=dict)
    """The origin of the mission data files that the job read, if any. Their names are in a separate list."""
    packages: str = ""
    """A hash of the versions of the installed packages."""
    made_at: str = ""
    """The UTC time at which the job's run began. It is empty for results from a release that wrote no records."""

    @classmethod
    def read(cls, path: str | Path) -> Self | None:
        """Read a record, or return None if there is none.

        Raises
        ------
        InputError
            If the file is damaged or was written by a later release.
        """
        try:
            fields = json.loads(Path(path).read_bytes())
            if (version := fields.pop("format_version")) > _FORMAT_VERSION:
                raise InputError(path, f"has format version {version}, which needs a newer magnetrawl")
            return cls(**fields)
        except (FileNotFoundError, NotADirectoryError):
            return None
        except (ValueError, KeyError, TypeError, AttributeError):
            advice = "delete it, and the next run rebuilds it"
            raise InputError(path, f"is damaged and cannot be read as the record of a job; {advice}") from None

    def write(self, path: str | Path) -> None:
        """Store the record as JSON, atomically."""
        write_lines(path, [json.dumps({"format_version": _FORMAT_VERSION} | asdict(self))])


def input_digest(producers: Iterable[JobRecord | None], content_digests: Iterable[str]) -> str:
    """Compute the hash that a job's record stores for one named input.

    Parameters
    ----------
    producers
        The records of the jobs that made the input's files, with None for a job that has no record.
    content_digests
        The hashes of the contents of the user's own files in the input.

    Returns
    -------
    str
        Sixteen hexadecimal digits.
    """
    return digest([*(record.id if record else "" for record in producers), *content_digests])
