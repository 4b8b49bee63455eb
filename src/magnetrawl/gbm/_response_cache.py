"""Cache the response in channel groups, so that it is rebuilt only when the channel edges change.

A channel group is a range of energy channels of one detector. The nominal edges are typical ones, which do not come
from any data file.
"""

from collections.abc import Callable, Mapping
from typing import Generic, TypeVar

import numpy as np

from magnetrawl.gbm._database import Database
from magnetrawl.gbm._groups import Groups, edges_key
from magnetrawl.gbm._response import Response, build_response

_Prepared = TypeVar("_Prepared")


class ResponseCache(Generic[_Prepared]):
    """Keeps the response of the latest channel edges, which seldom change within a day.

    Parameters
    ----------
    database
        The response database, or a function that reads it. With a function, its 100 MB are held only during a build.
    groups
        The channel groups. A detector without data gets its nominal edges, so that the response always has all groups.
    prepare
        Turns a new response into the form that the caller needs, such as its folding with a few spectra.
    """

    def __init__(
        self, database: Database | Callable[[], Database], groups: Groups, prepare: Callable[[Response], _Prepared]
    ) -> None:
        self._database, self._groups, self._prepare = database, groups, prepare
        self._latest: dict[bytes, _Prepared] = {}

    def for_groups(self, group_edges_kev: Mapping[str, np.ndarray]) -> _Prepared:
        """Give the prepared response for the edges of each detector's channel groups."""
        if (key := edges_key(group_edges_kev)) not in self._latest:
            database = self._database() if callable(self._database) else self._database
            response = build_response(database, self._groups.nominal_edges_kev | dict(group_edges_kev))
            self._latest = {key: self._prepare(response)}
        return self._latest[key]

    def for_channels(self, channel_edges_kev: Mapping[str, np.ndarray]) -> _Prepared:
        """Give the prepared response for the 129 channel edges of each detector's file."""
        return self.for_groups({name: self._groups.edges_kev(name, edges) for name, edges in channel_edges_kev.items()})
