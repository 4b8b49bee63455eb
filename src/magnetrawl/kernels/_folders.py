"""Where kernels are kept: in a folder for each state of their code, until it falls out of use."""

import logging
import shutil
import time
from functools import cache
from pathlib import Path

from magnetrawl.files import cache_folder

_UNUSED_S = 30 * 86400

log = logging.getLogger(__name__)


@cache
def _remove_unused(parent: Path) -> None:
    for folder in list(parent.iterdir()):
        if folder.stat().st_mtime < time.time() - _UNUSED_S:
            shutil.rmtree(folder)


def kernel_folder(compiler: str, key: str) -> Path:
    """A folder of the user's cache, marked as in use. It may be missing if the cache cannot be written."""
    folder = cache_folder() / "kernels" / compiler / key
    try:
        folder.mkdir(parents=True, exist_ok=True)
        folder.touch()
        _remove_unused(folder.parent)
    except OSError as error:
        log.info("%s cannot be kept in order (%s)", folder.parent, error)
    return folder
