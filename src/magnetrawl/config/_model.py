"""The whole config: where data come from and results go, and one section for each stage."""

from datetime import date, timedelta
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from magnetrawl.config._search import Bank, Channels, Search, Slides
from magnetrawl.config._simulation import Injections, Simulation
from magnetrawl.config._sources import Clustering, Selection
from magnetrawl.config._triggers import Classification, Localization, Pastro, Vetoes
from magnetrawl.config._types import Day, Integer, Section

_KEYWORDS = ("heasarc", "simulated", "none")


def _keyword_or_path(value: Any) -> str:
    if not isinstance(value, str | Path) or not str(value).strip():
        raise ValueError("should be a path or a keyword, such as none")
    text = str(value).strip()
    if text.lower() in _KEYWORDS:
        return text.lower()
    return text if "://" in text else str(Path(text).expanduser())


_Source = Annotated[str, BeforeValidator(_keyword_or_path)]


class DayRange(Section):
    start: Day
    end: Day

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.end < self.start:
            raise ValueError("end should be on or after start")
        return self

    def days(self) -> list[date]:
        return [self.start + timedelta(days=k) for k in range((self.end - self.start).days + 1)]


class Gbm(Section):
    """Fermi/GBM data."""

    archive: _Source
    """A folder of GBM files, flat or laid out as at HEASARC, or `simulated`."""
    trigger_catalog: _Source = "none"
    """A CSV of HEASARC's `fermigtrig`, or `none`. No stage reads it in this version."""
    response_database: _Source | None = None
    """A local copy of `balrog_db.h5`. Without one it is fetched once and cached for each user."""


class Bat(Section):
    """Swift/BAT data. No stage reads them in this version, and the BAT columns are null."""

    archive: _Source
    """`none`."""
    imager: Literal["auto", "heasoft", "native"] = "auto"
    """The imaging back end."""


class Config(Section):
    """Top level."""

    results: _Source
    """The output folder. Relative paths start from where Snakemake runs."""
    days: Annotated[tuple[Day, ...], Field(min_length=1)]
    """UTC days: a list, or `{start: …, end: …}` with both ends included."""
    seed: Integer = 0
    """Seeds every random choice."""
    gbm: Gbm
    bat: Bat
    channels: Channels = Channels()
    bank: Bank = Bank()
    search: Search = Search()
    slides: Slides = Slides()
    vetoes: Vetoes = Vetoes()
    localization: Localization = Localization()
    classification: Classification = Classification()
    pastro: Pastro = Pastro()
    selection: Selection = Selection()
    clustering: Clustering = Clustering()
    injections: Injections = Injections()
    simulation: Simulation = Simulation()

    @field_validator("days", mode="before")
    @classmethod
    def _list_days(cls, days: Any) -> Any:
        if isinstance(days, dict):
            return DayRange.model_validate(days).days()
        return [days] if isinstance(days, str | date) else days

    @field_validator("days")
    @classmethod
    def _each_day_once(cls, days: tuple[date, ...]) -> tuple[date, ...]:
        return tuple(sorted(set(days)))
