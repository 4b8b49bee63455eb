"""Hash everything that a stored template bank, fit or figure depends on, to tell whether it can be reused.

Such a hash is called a fingerprint. A stage is one rule of the Snakemake workflow, and its version is raised whenever a
change of the code alters its results.
"""

import hashlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from magnetrawl.provenance._stages import STAGE_VERSIONS


def _as_bytes(value: Any) -> Iterator[bytes]:
    """Yield the bytes that represent a value in a fingerprint."""
    if isinstance(value, pd.DataFrame):
        yield value.to_csv(index=False).encode()
    elif isinstance(value, np.ndarray):
        yield value.tobytes()
    elif isinstance(value, Path):
        yield value.read_bytes()
    elif isinstance(value, dict | list | tuple):
        for item in value.items() if isinstance(value, dict) else value:
            yield from _as_bytes(item)
    else:
        yield f"{value},".encode()


def fingerprint(rule: str, *inputs: Any) -> str:
    """Hash a stage's version together with the inputs of a result.

    Parameters
    ----------
    rule
        The name of the stage's rule.
    *inputs
        The values that the result depends on. A `Path` is represented by its file's content, a table by its CSV text,
        and an array by its bytes.

    Returns
    -------
    str
        Sixteen hexadecimal digits.
    """
    digest = hashlib.sha256()
    for part in _as_bytes((rule, STAGE_VERSIONS[rule], inputs)):
        digest.update(part)
    return digest.hexdigest()[:16]
