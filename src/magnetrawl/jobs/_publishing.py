"""Replace a job's earlier outputs with its new ones ("publish" them), so that either all change or none does.

Each new output is first moved next to its final path under the name `.incoming-NAME`, and the job's record is written
there last. Only renaming then remains, and the next run completes the renaming if the job is killed during it.

A job's record is the JSON file of the settings and inputs that its results were made from.
"""

import os
import shutil
from collections.abc import Iterable, Mapping
from pathlib import Path

from magnetrawl.files import link_or_copy, remove
from magnetrawl.provenance import JobRecord


def _incoming(path: Path) -> Path:
    """Return the temporary name under which a new file waits next to its final path."""
    return path.with_name(f".incoming-{path.name}")


def _prepare_output(new: Path, final_path: Path) -> None:
    """Bring a new output to its temporary name next to the final path.

    `new` is where the job wrote the output. Snakemake and later jobs still expect that path, so a file is linked or
    copied, and a folder is left there empty.
    """
    final_path.parent.mkdir(parents=True, exist_ok=True)
    if new.is_dir():
        shutil.move(new, _incoming(final_path))
        new.mkdir()
        return
    link_or_copy(new, _incoming(final_path))
    with _incoming(final_path).open("rb") as file:
        os.fsync(file.fileno())


def was_interrupted(record_path: Path) -> bool:
    """Check whether a job finished its work but was killed before all its outputs were renamed.

    Parameters
    ----------
    record_path
        The final path of the job's record.

    Returns
    -------
    bool
        True if the job's new record is still waiting under its temporary name.
    """
    return _incoming(record_path).exists()


def finish_publishing(final_paths: Iterable[Path], record_path: Path) -> None:
    """Rename a job's waiting outputs to their final paths, and then its record.

    Parameters
    ----------
    final_paths
        The final paths of the job's outputs.
    record_path
        The final path of the job's record.
    """
    for final_path in final_paths:
        # A rename can overwrite a file, but not a folder that has contents.
        if _incoming(final_path).is_dir():
            remove(final_path)
        # An output may have been renamed already, by a job that was then killed.
        if _incoming(final_path).exists():
            _incoming(final_path).replace(final_path)
    _incoming(record_path).replace(record_path)


def publish(final_path_of: Mapping[Path, Path], record: JobRecord, record_path: Path) -> None:
    """Move each new output to its final path, and store the record of how the outputs were made."""
    leftovers = [_incoming(path) for path in (record_path, *final_path_of.values())]
    for path in leftovers:
        remove(path)
    try:
        for new, final_path in final_path_of.items():
            _prepare_output(new, final_path)
        record.write(_incoming(record_path))
    except BaseException:
        for path in leftovers:
            remove(path)
        raise
    finish_publishing(final_path_of.values(), record_path)
