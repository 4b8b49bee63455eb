"""The record that each job leaves in the results folder. It holds no path and no date of a file, so it travels."""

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
    """One rule's work on one day. The day is empty for a rule that runs once."""

    rule: str
    day: str = ""

    def __str__(self) -> str:
        return f"{self.rule} {self.day}".strip()


def digest(words: Iterable[str]) -> str:
    """Give sixteen hexadecimal digits that stand for these words in this order."""
    return hashlib.sha256("\n".join(words).encode()).hexdigest()[:16]


def content_digest(path: str | Path) -> str:
    """Give sixteen hexadecimal digits that stand for a file's content."""
    with Path(path).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:16]


@dataclass(frozen=True)
class JobRecord:
    """What a job's results were made from."""

    id: str
    """Names these results. Later jobs record it, and run again when it changes."""
    version: int
    """That of the stage."""
    settings: dict[str, Any]
    inputs: dict[str, str]
    """For each named input, a digest of the ids of the jobs that made it, or of the content of a user's file."""
    raw: dict[str, Any] = field(default_factory=dict)
    """Where its raw files came from, if it read any. Their names are in its inventory."""
    packages: str = ""
    """A digest of the versions of the installed packages."""
    made_at: str = ""
    """The UTC time at which its run began. It is empty for results that were taken over from an earlier release."""

    @classmethod
    def read(cls, path: str | Path) -> Self | None:
        """Read a record, or give None if there is none.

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
            advice = "delete it, and the next run recovers what it held"
            raise InputError(path, f"is no longer the record of a job; {advice}") from None

    def write(self, path: str | Path) -> None:
        """Store the record as JSON, atomically."""
        write_lines(path, [json.dumps({"format_version": _FORMAT_VERSION} | asdict(self))])


def input_digest(producers: Iterable[JobRecord | None], content_digests: Iterable[str]) -> str:
    """Give what a record holds of one named input, from the records of its producers or the user's files."""
    return digest([*(record.id if record else "" for record in producers), *content_digests])
