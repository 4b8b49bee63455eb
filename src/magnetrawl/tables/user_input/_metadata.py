"""The metadata, other than the unit, that formats such as FITS, ECSV and VOTable store for a column."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class ColumnMetadata:
    """The metadata of one column of a user's table. They are empty for a column of a CSV."""

    keywords: Mapping[str, Any] = field(default_factory=dict)
    """The time scale and the coordinate frame, under their FITS keywords such as TIMESYS, MJDREF and RADESYS."""
    description: str = ""
    ucd: str = ""
    """The Virtual Observatory's Unified Content Descriptor (UCD), such as `pos.eq.ra`."""
    is_float32: bool = False
    is_converted: bool = False
    """Whether the cells have already been converted to UTC or J2000, whatever the column's name says."""
    error: str | None = None
    """Why the column cannot be used. This is raised as an error only if the column is requested."""

    def keyword(self, *names: str) -> str:
        """Return the value, in upper case, of the first of these keywords that is set, or an empty string."""
        return next((str(self.keywords[name]).strip().upper() for name in names if name in self.keywords), "")
