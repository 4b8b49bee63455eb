"""Check whether a results folder's response file still gives this run access to the GBM response database.

The database contains the simulations from which GBM's detector response is computed. To save space, the file
`shared/response.npz` in a results folder normally only says where the database is. A run that needs a full copy, as on
a cluster, sets the environment variable `MAGNETRAWL_OWN_RESPONSE`.
"""

import os
from pathlib import Path

import numpy as np

_MAX_POINTER_BYTES = 1_000_000
"""A response file up to this size only points to the user's cache. A full copy takes about 100 MB."""


def response_rerun_cause(path: Path, local_copy: str | None) -> str | None:
    """Decide whether the response file must be written again. A full copy of the database never needs to be.

    Parameters
    ----------
    path
        The response file in the results folder.
    local_copy
        The setting `gbm.response_database`: the path of the user's own copy of the database, if any.

    Returns
    -------
    str or None
        The reason in words, or None if the file is usable or does not exist.
    """
    if not path.exists() or path.stat().st_size > _MAX_POINTER_BYTES:
        return None
    if os.environ.get("MAGNETRAWL_OWN_RESPONSE"):
        return "the folder needs its own copy of the response"
    if local_copy and str(Path(local_copy).absolute()) != str(np.load(path)["local_copy"]):
        return "gbm.response_database has changed"
    return None
