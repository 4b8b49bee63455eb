"""Warnings about sources that are listed as magnetars but may not be magnetars."""

import pandas as pd

from magnetrawl.tables import name_key

_CAVEATS = {
    name_key("SGR 0755-2933"): "SGR 0755-2933 is a Be X-ray binary, and no confirmed magnetar (arXiv:2101.10834)",
}


def source_caveat(name: str | None) -> str | None:
    """Say why a source that is listed as a magnetar may not be one.

    Parameters
    ----------
    name
        The source's name. It may be null.

    Returns
    -------
    str or None
        A sentence that names the source and the reference, or None if there is no such doubt.
    """
    # The key ignores case and spaces, and "SGR J…" is the same source as "SGR …".
    return _CAVEATS.get(name_key(name).replace("sgrj", "sgr")) if isinstance(name, str) else None


def caveats_of(names: pd.DataFrame) -> pd.Series:
    """Return one caveat for each row of a table of source names: that of the first column whose source has one."""
    caveats = pd.Series(None, names.index, "str")
    for _, column in names.items():
        caveats = caveats.fillna(
            column.map({name: source_caveat(name) for name in column.dropna().unique()}).astype("str")
        )
    return caveats
