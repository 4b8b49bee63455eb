"""The source that a config names, among the known magnetars."""

import pandas as pd

from magnetrawl.config import NamedSource
from magnetrawl.errors import InputError
from magnetrawl.sources.known._magnetar_names import MagnetarNames
from magnetrawl.tables import NON_MAGNETAR, UNASSOCIATED, name_key


def resolve_source(source: NamedSource, magnetars: pd.DataFrame) -> NamedSource:
    """Give a config's source its listed name and position, unless the config states a position.

    Parameters
    ----------
    source
        The value of the key `source`.
    magnetars
        The known magnetars, as `read_magnetars` gives them.

    Returns
    -------
    NamedSource
        With both coordinates.

    Raises
    ------
    InputError
        If it has no position and its name is not that of exactly one known magnetar.
    """
    if name_key(source.name) in (name_key(UNASSOCIATED), name_key(NON_MAGNETAR)):
        raise InputError("config", f"source is {source.name}: the catalog uses that word for bursts without a source")
    if source.ra_deg is not None:
        listed = {name_key(name): name for name in magnetars["name"]}
        return source.model_copy(update={"name": listed.get(name_key(source.name), source.name)})
    names = MagnetarNames(magnetars)
    try:
        name = names.find(source.name)
    except ValueError as error:
        remedy = "For a source that is not listed, write source: {name: …, ra_deg: …, dec_deg: …}"
        raise InputError("config", f"source is {source.name}, which {error}. {remedy}") from None
    ra_deg, dec_deg = names.position_deg(name)
    return NamedSource(name=name, ra_deg=ra_deg, dec_deg=dec_deg)


def with_source(magnetars: pd.DataFrame, source: NamedSource) -> pd.DataFrame:
    """Add a resolved source to the known magnetars. If its name is listed, its position replaces the listed one."""
    if not (is_listed := magnetars["name"] == source.name).any():
        row = pd.DataFrame({"name": [source.name], "ra": [source.ra_deg], "dec": [source.dec_deg]})
        return pd.concat([magnetars, row], ignore_index=True)
    return magnetars.assign(
        ra=magnetars["ra"].mask(is_listed, source.ra_deg), dec=magnetars["dec"].mask(is_listed, source.dec_deg)
    )
