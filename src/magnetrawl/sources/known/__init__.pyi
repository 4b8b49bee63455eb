from ._caveats import caveats_of as caveats_of, source_caveat as source_caveat
from ._magnetar_names import MagnetarNames as MagnetarNames
from ._named_source import resolve_source as resolve_source, with_source as with_source
from ._par_file import read_ephemerides as read_ephemerides, read_par_file as read_par_file
from ._tables import (
    POSITION_ALIASES as POSITION_ALIASES,
    KnownSources as KnownSources,
    read_magnetars as read_magnetars,
)
