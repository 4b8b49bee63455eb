"""Look up the config's `source` among the known magnetars, and add it to them if it is new."""

import pandas as pd

from magnetrawl.config import NamedSource
from magnetrawl.errors import InputError
from magnetrawl.sources.known._magnetar_names import MagnetarNames
from magnetrawl.tables import NON_MAGNETAR, UNASSOCIATED, name_key


def resolve_source(source: NamedSource, magnetars: pd.DataFrame) -> NamedSource:
    """Complete a config's source with its listed name and, unless the config gives one, its position.

    Parameters
    ----------
    source
        The value of the config key `source`.
    magnetars
        The known magnetars, as `read_magnetars` returns them.

    Returns
    -------
    NamedSource
        The source with both coordinates.

    Raises
    ------
    InputError
        If the source has no position and its name does not match exactly one known magnetar, or if its name is a word
        that the catalog reserves.
    """
    if name_key(source.name) in (name_key(UNASSOCIATED), name_key(NON_MAGNETAR)):
        raise InputError("config", f"source is {source.name}: the catalog uses that word for bursts without a source")
    # A source with its own position need not be listed. If it is, it only takes the listed spelling of its name.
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
    """Add a run's source to the known magnetars.

    Parameters
    ----------
    magnetars
        The known magnetars, as `read_magnetars` returns them.
    source
        The source, as `resolve_source` returns it.

    Returns
    -------
    pandas.DataFrame
        The magnetars with one more row. If the source is already listed, its position replaces the listed one instead.
    """
    if not (is_listed := magnetars["name"] == source.name).any():
        row = pd.DataFrame({"name": [source.name], "ra": [source.ra_deg], "dec": [source.dec_deg]})
        return pd.concat([magnetars, row], ignore_index=True)
    return magnetars.assign(
        ra=magnetars["ra"].mask(is_listed, source.ra_deg), dec=magnetars["dec"].mask(is_listed, source.dec_deg)
    )
