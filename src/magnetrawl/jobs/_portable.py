"""Sending a job's parameters to another version of Python, as in a conda environment."""

from pathlib import Path
from typing import Any


class PathsAsText:
    """Pickles its paths as text, because Python 3.12 cannot read those that 3.13 has pickled."""

    def __getstate__(self) -> tuple[dict[str, Any], dict[str, str]]:
        paths = {name: str(value) for name, value in vars(self).items() if isinstance(value, Path)}
        return {name: value for name, value in vars(self).items() if name not in paths}, paths

    def __setstate__(self, state: tuple[dict[str, Any], dict[str, str]]) -> None:
        others, paths = state
        vars(self).update(others | {name: Path(text) for name, text in paths.items()})
