"""The whole config: where data come from and results go, and one section for each stage."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import date, datetime, timedelta
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from magnetrawl.config._association import Association, Candidates, Outbursts
from magnetrawl.config._bat import BatImaging, BatRates, Counterparts, Pbat
from magnetrawl.config._catalog import Spectra, Window
from magnetrawl.config._downloads import Downloads
from magnetrawl.config._exposure import Exposure
from magnetrawl.config._figures import Figures
from magnetrawl.config._followups import FollowupSearch
from magnetrawl.config._high_activity import HighActivity
from magnetrawl.config._latex import Latex
from magnetrawl.config._one_source import NamedSource, SourceProbability, SourceSearch
from magnetrawl.config._origins import Paper, preset, with_preset
from magnetrawl.config._rates import Rates
from magnetrawl.config._search import Bank, Channels, Search, Slides
from magnetrawl.config._simulation import Injections, Simulation
from magnetrawl.config._slices import Slices
from magnetrawl.config._sources import Clustering, KnownSources, Selection, Systematics
from magnetrawl.config._spin import Spin
from magnetrawl.config._trigger_choice import FIRST_HOURLY_DAY, DataChoice, TriggerChoice
from magnetrawl.config._triggers import Classification, Localization, Pastro, Vetoes
from magnetrawl.config._types import Day, Hour, Integer, NonNegative, Positive, Section, Source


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


class HourRange(Section):
    start: Hour
    end: Hour

    def hours(self) -> list[datetime]:
        if self.end < self.start:
            raise ValueError("end should be on or after start")
        count = (self.end - self.start) // timedelta(hours=1) + 1
        return [self.start + timedelta(hours=k) for k in range(count)]


class News(Section):
    """What the last lines of a run call new."""

    quiet_days: Positive = 30
    """A magnetar has become active if it bursts after this long without a burst."""


class Gbm(Section):
    """Fermi/GBM data."""

    archive: Source | None = None
    """`heasarc`, the web or S3 URL of a mirror, a folder, or `simulated`. Required, unless `triggers` is given."""
    data: Literal["all", "triggered"] = "all"
    """`triggered` reads [only the files of the on-board triggers](reference/data.md#choosing-the-data) that may be
    magnetars'.
    """
    trigger_catalog: Source = "none"
    """The table `fermigtrig`: `heasarc` (the default with that archive), a CSV, its URL, or `none`."""
    catalog_match_s: NonNegative = 1
    """An entry matches the nearest trigger within this time plus the durations of both."""
    response_database: Source | None = None
    """A local copy of `balrog_db.h5`. Without one it is fetched once and cached for each user."""

    @model_validator(mode="before")
    @classmethod
    def _catalog_follows_archive(cls, given: Any) -> Any:
        is_heasarc = isinstance(given, dict) and str(given.get("archive")).strip().lower() == "heasarc"
        return {"trigger_catalog": "heasarc"} | given if is_heasarc else given


class Bat(Section):
    """Swift/BAT data."""

    archive: Source
    """`heasarc`, the web or S3 URL of a mirror, a folder, `none`, or `simulated` with a simulated GBM archive."""
    imager: Annotated[Literal["auto", "heasoft", "native"], Paper("Sec. 4.2, where HEASoft is set up")] = "auto"
    """The imaging back end. `auto` is `heasoft` where HEASoft is set up, and `native` elsewhere."""
    aperture: Source | None = None
    """The CALDB's aperture file, if it is neither in the archive nor in the folder that `CALDB` names."""
    teldef: Source | None = None
    """The same for the teldef file."""


class Config(Section):
    """Top level."""

    results: Source
    """The output folder. Relative paths start from where Snakemake runs."""
    source: NamedSource | None = None
    """A magnetar to search more deeply, whose bursts are named without BAT. See [one source](method/one-source.md)."""
    days: Annotated[tuple[Day, ...], Field(min_length=1)] = ()
    """UTC days: a list, or `{start: …, end: …}` with both ends included. A day may be `today` or `yesterday`."""
    near_triggers: Annotated[Integer, Field(ge=0, le=365)] | None = None
    """Only the `days` [within this many of an on-board trigger](reference/data.md#choosing-the-data).

    Also in `days`.
    """
    hours: tuple[Hour, ...] = ()
    """UTC hours such as `2020-04-10T09`, in the same two forms, beside `days` or in their place."""
    triggers: Source | None = None
    """A table of triggers to start from, in place of the search. With `days`, only those days' rows are used."""
    followups: Source | None = None
    """A table of times to [follow up](method/followups.md). It needs no `days`."""
    method: Literal["default", "paper"] = "default"
    """`paper` follows [the paper's method](method/paper.md) where a setting allows. Your own keys win."""
    seed: Integer = 0
    """Seeds every random choice."""
    upgrade: Literal["local", "all"] = "local"
    """Which results of older code are made again: those that need no download or deleted file, or all."""
    gbm: Gbm = Gbm()
    bat: Bat
    trigger_choice: TriggerChoice = TriggerChoice()
    downloads: Downloads = Downloads()
    channels: Channels = Channels()
    bank: Bank = Bank()
    search: Search = Search()
    slides: Slides = Slides()
    source_search: SourceSearch = SourceSearch()
    source_probability: SourceProbability = SourceProbability()
    vetoes: Vetoes = Vetoes()
    busy: HighActivity = HighActivity()
    localization: Localization = Localization()
    classification: Classification = Classification()
    pastro: Pastro = Pastro()
    bat_rates: BatRates = BatRates()
    pbat: Pbat = Pbat()
    bat_imaging: BatImaging = BatImaging()
    counterparts: Counterparts = Counterparts()
    known_sources: KnownSources = KnownSources()
    systematics: Systematics = Systematics()
    selection: Selection = Selection()
    clustering: Clustering = Clustering()
    association: Association = Association()
    outbursts: Outbursts = Outbursts()
    candidates: Candidates = Candidates()
    window: Window = Window()
    spectra: Spectra = Spectra()
    slices: Slices = Slices()
    spin: Spin = Spin()
    latex: Latex = Latex()
    exposure: Exposure = Exposure()
    rates: Rates = Rates()
    followup_search: FollowupSearch = FollowupSearch()
    news: News = News()
    figures: Figures = Figures()
    injections: Injections = Injections()
    simulation: Simulation = Simulation()

    @model_validator(mode="before")
    @classmethod
    def _followups_need_no_bat(cls, given: Any) -> Any:
        if isinstance(given, dict) and given.get("followups") and not given.keys() & {"days", "hours", "triggers"}:
            return {"bat": {"archive": "none"}} | given
        return given

    @model_validator(mode="before")
    @classmethod
    def _apply_method(cls, given: Any) -> Any:
        # A stated `default` sets its keys too, so that it undoes `paper` when settings are laid over earlier ones.
        if isinstance(given, Mapping) and "method" in given:
            return with_preset(given, preset(cls, paper=given["method"] == "paper"))
        return given

    @model_validator(mode="before")
    @classmethod
    def _near_triggers_may_stand_in_days(cls, given: Any) -> Any:
        if isinstance(given, Mapping) and isinstance(days := given.get("days"), dict) and "near_triggers" in days:
            span = {key: value for key, value in days.items() if key != "near_triggers"}
            return {**given, "days": span, "near_triggers": days["near_triggers"]}
        return given

    @field_validator("days", mode="before")
    @classmethod
    def _list_days(cls, days: Any) -> Any:
        if isinstance(days, dict):
            return DayRange.model_validate(days).days()
        return [days] if isinstance(days, str | date) else days

    @field_validator("hours", mode="before")
    @classmethod
    def _list_hours(cls, hours: Any) -> Any:
        if isinstance(hours, dict):
            return HourRange.model_validate(hours).hours()
        return [hours] if isinstance(hours, str | date) else hours

    @field_validator("triggers", "followups")
    @classmethod
    def _none_is_no_table(cls, table: str | None) -> str | None:
        return None if table == "none" else table

    @field_validator("days")
    @classmethod
    def _each_day_once(cls, days: tuple[date, ...]) -> tuple[date, ...]:
        return tuple(sorted(set(days)))

    def data_choice(self, day: date | None = None) -> DataChoice:
        """Say how the data were chosen, which decides whether a rate over them means anything.

        Parameters
        ----------
        day
            Give one to allow for the years in which GBM kept events only around its triggers, whatever the config.

        Returns
        -------
        str
            `unbiased` if without regard to bursts. `near_triggers` for whole days that were chosen because GBM
            triggered on or near them: a rate holds for those days, and is too high for any longer time. `triggered`
            for the minutes around on-board triggers, over which no rate is meaningful.
        """
        lacks_hourly_files = day is not None and day < FIRST_HOURLY_DAY and self.gbm.archive != "simulated"
        if self.gbm.data == "triggered" or lacks_hourly_files:
            return "triggered"
        return "unbiased" if self.near_triggers is None else "near_triggers"

    def all_days(self) -> list[date]:
        """The days that are named whole or in part. Unless `data_choice` is `unbiased`, a run searches only some."""
        return sorted({*self.days, *(hour.date() for hour in self.hours)})

    def partial_days(self) -> dict[date, list[int]]:
        """The hours that are searched of each day that is not searched whole."""
        whole_days, hours_of = set(self.days), defaultdict(list)
        for hour in sorted(set(self.hours)):
            if hour.date() not in whole_days:
                hours_of[hour.date()].append(hour.hour)
        return {day: hours for day, hours in hours_of.items() if len(hours) < 24}
