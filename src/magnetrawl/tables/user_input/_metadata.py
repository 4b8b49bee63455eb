"""What a table that describes itself says about a column, beside its unit."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class ColumnMetadata:
    """The description of one column. That of a CSV's column is empty."""

    keywords: Mapping[str, Any] = field(default_factory=dict)
    """The time scale and the frame under their FITS names, such as TIMESYS, MJDREF and RADESYS."""
    description: str = ""
    ucd: str = ""
    is_float32: bool = False
    is_converted: bool = False
    """Whether the cells are already in UTC or J2000, whatever the column's title says."""
    error: str | None = None
    """Why the column cannot be used. It is an error only if the column is asked for."""

    def keyword(self, *names: str) -> str:
        """Give the first of these keywords that is set, in capitals, or an empty text."""
        return next((str(self.keywords[name]).strip().upper() for name in names if name in self.keywords), "")
