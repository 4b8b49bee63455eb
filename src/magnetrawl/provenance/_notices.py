"""Store notices about data that a download found missing in an archive, so that every later run repeats them."""

from collections import defaultdict
from collections.abc import Collection
from pathlib import Path

from magnetrawl.files import remove, write_lines


def record_notices(results: str | Path, subject: str, lines: Collection[str]) -> None:
    """Replace the stored notices about one subject.

    Parameters
    ----------
    results
        The results folder.
    subject
        A day, as YYYY-MM-DD, or the name of a table.
    lines
        The notices. An empty collection deletes the subject's earlier notices.
    """
    record = Path(results, "provenance/notices", subject)
    if lines:
        write_lines(record, lines)
    else:
        remove(record)


def notices(results: str | Path) -> dict[str, list[str]]:
    """Read all the notices in a results folder.

    Parameters
    ----------
    results
        The results folder.

    Returns
    -------
    dict
        The sorted subjects of each notice, by the notice's text.
    """
    subjects = defaultdict(list)
    for record in sorted(Path(results, "provenance/notices").glob("[!.]*")):
        for line in record.read_text("utf-8").splitlines():
            subjects[line].append(record.name)
    return dict(subjects)
