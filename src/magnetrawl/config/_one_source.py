"""Settings of a run on one source."""

from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from magnetrawl.config._types import Number, Section


class NamedSource(Section):
    """The source that a run is about. A known magnetar needs only its name, as in `source: SGR 1935+2154`."""

    name: Annotated[str, Field(min_length=1)]
    """Its name, which its bursts get in the catalog."""
    ra_deg: Annotated[Number, Field(ge=0, le=360)] | None = None
    """Its right ascension (J2000), if it is not a known magnetar."""
    dec_deg: Annotated[Number, Field(ge=-90, le=90)] | None = None
    """Its declination."""

    @model_validator(mode="before")
    @classmethod
    def _a_name_is_enough(cls, given: Any) -> Any:
        return {"name": given} if isinstance(given, str) else given

    @model_validator(mode="after")
    def _both_coordinates(self) -> Self:
        if (self.ra_deg is None) != (self.dec_deg is None):
            raise ValueError("should have both ra_deg and dec_deg, or neither")
        return self


class SourceSearch(Section):
    """The deeper search toward `source`. It runs in the day's pass over the raw files."""


class SourceProbability(Section):
    """How a burst is weighed as the source's, against noise and against other transients."""
