"""Make a job's parameters readable by another version of Python, such as the one in a conda environment."""

from pathlib import Path
from typing import Any


class PathsAsText:
    """A base class that pickles `Path` attributes as text, because Python 3.12 cannot read paths pickled by 3.13."""

    def __getstate__(self) -> tuple[dict[str, Any], dict[str, str]]:
        paths = {name: str(value) for name, value in vars(self).items() if isinstance(value, Path)}
        return {name: value for name, value in vars(self).items() if name not in paths}, paths

    def __setstate__(self, state: tuple[dict[str, Any], dict[str, str]]) -> None:
        others, paths = state
        vars(self).update(others | {name: Path(text) for name, text in paths.items()})
