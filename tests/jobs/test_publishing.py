"""A job's outputs replace the earlier ones all together, wherever the job is killed."""

import errno
import itertools
import os
from pathlib import Path

import pytest

from magnetrawl.errors import InputError
from magnetrawl.files import write_lines
from magnetrawl.jobs import finish_publishing, was_interrupted
from magnetrawl.jobs._publishing import publish
from magnetrawl.provenance import JobRecord

FILES = "detections", "cutouts", "skymaps/one"


def publish_outputs(folder, word):
    for name in FILES:
        write_lines(folder / word / name, [word])
    place_of = {folder / word / name: folder / "day" / name for name in ("detections", "cutouts", "skymaps")}
    publish(place_of, JobRecord(word, 1, {}, {}), folder / "day/record")


def words(folder):
    return {(folder / "day" / name).read_text().strip() for name in FILES} | {JobRecord.read(folder / "day/record").id}


def hand_in_and_die(folder, step):
    """Publish in a child process that exits without any clean-up after a given number of changes to the disk."""
    if child := os.fork():
        return bool(os.waitpid(child, 0)[1])
    count = itertools.count()

    def dying(function):
        return lambda *arguments, **options: os._exit(1) if next(count) == step else function(*arguments, **options)

    for name in ("replace", "rename", "link", "unlink", "rmdir"):
        setattr(os, name, dying(getattr(os, name)))
    try:
        publish_outputs(folder, "new")
    finally:
        os._exit(0)


@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_kill_at_any_step_leaves_the_old_results_or_the_new(tmp_path):
    outcomes = []
    for step in itertools.count():
        publish_outputs(folder := tmp_path / str(step), "old")
        was_killed = hand_in_and_die(folder, step)
        if was_interrupted(folder / "day/record"):
            finish_publishing(
                [folder / "day" / name for name in ("detections", "cutouts", "skymaps")], folder / "day/record"
            )
        (outcome,) = words(folder)
        outcomes.append(outcome)
        if not was_killed:
            break
    assert outcomes == sorted(outcomes, reverse=True)
    assert min(outcomes.count("old"), outcomes.count("new")) > 5


def test_a_disk_without_hard_links_works_and_a_full_one_changes_nothing(tmp_path, monkeypatch):
    def refuse(number):
        def call(*arguments):
            raise OSError(number, os.strerror(number))

        return call

    monkeypatch.setattr(Path, "hardlink_to", refuse(errno.EPERM))
    publish_outputs(tmp_path, "old")
    monkeypatch.setattr(JobRecord, "write", refuse(errno.ENOSPC))
    with pytest.raises(OSError, match="No space"):
        publish_outputs(tmp_path, "new")
    assert words(tmp_path) == {"old"}
    assert not list(tmp_path.glob("day/.*"))


@pytest.mark.parametrize(
    ("text", "cause"), [("", "cannot be read as the record"), ('{"format_version": 2}', "newer magnetrawl")]
)
def test_a_record_that_cannot_be_read_is_named(tmp_path, text, cause):
    (tmp_path / "record").write_text(text)
    with pytest.raises(InputError, match=cause):
        JobRecord.read(tmp_path / "record")
