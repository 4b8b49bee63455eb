"""The model of the whole config: where the data come from, where the results go, and one section for each stage."""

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
    """A range of UTC days that includes both ends, which is one way to write the key `days`."""

    start: Day
    end: Day

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        """Check that the range does not end before it starts."""
        if self.end < self.start:
            raise ValueError("end should be on or after start")
        return self

    def days(self) -> list[date]:
        """Return every day of the range, in order."""
        return [self.start + timedelta(days=k) for k in range((self.end - self.start).days + 1)]


class HourRange(Section):
    """A range of UTC hours that includes both ends, which is one way to write the key `hours`."""

    start: Hour
    end: Hour

    def hours(self) -> list[datetime]:
        """Return the start of every hour of the range, in order. Raise a ValueError if the range is reversed."""
        if self.end < self.start:
            raise ValueError("end should be on or after start")
        count = (self.end - self.start) // timedelta(hours=1) + 1
        return [self.start + timedelta(hours=k) for k in range(count)]


class News(Section):
    """The summary of what is new since the previous run, which a run prints at its end.

    See [keeping up](how-to/keep-up.md).
    """

    quiet_days: Positive = 30
    """The summary announces that a magnetar has become active if it bursts after at least this many days without a
    burst.
    """


class Gbm(Section):
    """The source of the Fermi/GBM data.

    See [GBM data](reference/data.md).
    """

    archive: Source | None = None
    """Where GBM's files are read from: `heasarc` (NASA's archive), the web or S3 URL of a mirror, a local folder, or
    `simulated`. The key is required unless the run only starts from a table under `triggers`.
    """
    data: Literal["all", "triggered"] = "all"
    """Which of GBM's files are searched. `all` searches the continuous data. `triggered` searches [only the minutes
    around the on-board triggers](reference/data.md#choosing-the-data) that may come from a magnetar, which needs far
    less data but gives no burst rates.
    """
    trigger_catalog: Source = "none"
    """Where GBM's catalog of on-board triggers (HEASARC's table `fermigtrig`) is read from: `heasarc`, the path or URL
    of a CSV file, or `none`. If `gbm.archive` is `heasarc`, the default is `heasarc` too.
    """
    catalog_match_s: NonNegative = 1
    """An entry of GBM's trigger catalog (the list of on-board triggers) is matched to the nearest of magnetrawl's
    triggers, if their times differ by no more than this time plus the durations of both.
    """
    response_database: Source | None = None
    """The path of a local copy of `balrog_db.h5`, the [database of GBM's detector
    response](reference/data.md#the-response-database). Without this key, the file is downloaded once and cached for
    each user.
    """

    @model_validator(mode="before")
    @classmethod
    def _catalog_follows_archive(cls, given: Any) -> Any:
        """Take GBM's trigger catalog from HEASARC by default if the data come from there."""
        is_heasarc = isinstance(given, dict) and str(given.get("archive")).strip().lower() == "heasarc"
        return {"trigger_catalog": "heasarc"} | given if is_heasarc else given


class Bat(Section):
    """The source of the Swift/BAT data, and the program that makes images from them.

    See [Swift/BAT](method/bat.md).
    """

    archive: Source
    """Where BAT's files are read from: `heasarc` (NASA's archive), the web or S3 URL of a mirror, a local folder, or
    `simulated`, which needs a simulated GBM archive. With `none`, BAT's data are not used.
    """
    imager: Annotated[Literal["auto", "heasoft", "native"], Paper("Sec. 4.2, where HEASoft is set up")] = "auto"
    """The program that makes BAT's sky images. `heasoft` uses NASA's HEASoft tools, and `native` uses magnetrawl's own
    code. `auto` uses HEASoft where it is set up, and magnetrawl's own code elsewhere.
    """
    aperture: Source | None = None
    """The path of BAT's aperture file, which describes the coded mask. It is needed only if the file is neither in the
    archive nor in the calibration database that the environment variable `CALDB` names.
    """
    teldef: Source | None = None
    """The path of BAT's teldef file, which describes the telescope's alignment. It is needed only if the file is
    neither in the archive nor in the calibration database that the environment variable `CALDB` names.
    """


class Config(Section):
    """The keys at the top level of a config, which say what is searched and where the results go."""

    results: Source
    """The folder to which the results are written. A relative path starts from the folder in which Snakemake runs."""
    source: NamedSource | None = None
    """A source toward which the run [searches more deeply](method/one-source.md). Its bursts are then identified from
    GBM's data alone, without a position from Swift/BAT.
    """
    days: Annotated[tuple[Day, ...], Field(min_length=1)] = ()
    """The UTC days to search, as a list or as a range `{start: …, end: …}` that includes both ends. A day is written as
    YYYY-MM-DD, `today` or `yesterday`.
    """
    near_triggers: Annotated[Integer, Field(ge=0, le=365)] | None = None
    """If this is set, only those of the `days` are searched that lie within this many days of [an on-board GBM trigger
    that may come from a magnetar](reference/data.md#choosing-the-data). The key may also be written inside a range of
    `days`.
    """
    hours: tuple[Hour, ...] = ()
    """Single UTC hours to search, such as `2020-04-10T09`, in addition to `days` or instead of them. Give a list, or a
    range `{start: …, end: …}` that includes both ends.
    """
    triggers: Source | None = None
    """The path of a [table of triggers](reference/inputs.md#starting-from-triggers) from which the run starts, instead
    of searching GBM's data. If `days` is given too, only the table's rows on those days are used.
    """
    followups: Source | None = None
    """The path of a table of times, such as those of fast radio bursts, to [follow up](method/followups.md) in GBM's
    data. Follow-ups need no `days`.
    """
    method: Literal["default", "paper"] = "default"
    """`default` uses magnetrawl's own method. `paper` changes the defaults to follow [the paper's
    method](method/paper.md) wherever a setting allows. A key that you set yourself takes precedence over either.
    """
    seed: Integer = 0
    """The seed of every random choice in the run, such as those of the samplers, the time slides (time-shifted copies
    of the data) and the simulations.
    """
    upgrade: Literal["local", "all"] = "local"
    """Which results are recomputed [after an upgrade](reference/results-folder.md#upgrading) of magnetrawl has changed
    a stage. `local` recomputes only those that need no download and no deleted raw file. `all` recomputes every one.
    """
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
        """Make the section `bat` optional in a config that asks only for follow-ups."""
        if isinstance(given, dict) and given.get("followups") and not given.keys() & {"days", "hours", "triggers"}:
            return {"bat": {"archive": "none"}} | given
        return given

    @model_validator(mode="before")
    @classmethod
    def _apply_method(cls, given: Any) -> Any:
        """Fill in the values of the chosen `method` for the keys that the config does not set."""
        # An explicit `method: default` also sets these keys, so that it undoes an earlier `method: paper` when two
        # sets of settings are merged.
        if isinstance(given, Mapping) and "method" in given:
            return with_preset(given, preset(cls, paper=given["method"] == "paper"))
        return given

    @model_validator(mode="before")
    @classmethod
    def _move_near_triggers_out_of_days(cls, given: Any) -> Any:
        """Accept `near_triggers` inside a range of `days`, by moving it to the top level."""
        if isinstance(given, Mapping) and isinstance(days := given.get("days"), dict) and "near_triggers" in days:
            span = {key: value for key, value in days.items() if key != "near_triggers"}
            return {**given, "days": span, "near_triggers": days["near_triggers"]}
        return given

    @field_validator("days", mode="before")
    @classmethod
    def _list_days(cls, days: Any) -> Any:
        """Turn a range of days, or a single day, into a list."""
        if isinstance(days, dict):
            return DayRange.model_validate(days).days()
        return [days] if isinstance(days, str | date) else days

    @field_validator("hours", mode="before")
    @classmethod
    def _list_hours(cls, hours: Any) -> Any:
        """Turn a range of hours, or a single hour, into a list."""
        if isinstance(hours, dict):
            return HourRange.model_validate(hours).hours()
        return [hours] if isinstance(hours, str | date) else hours

    @field_validator("triggers", "followups")
    @classmethod
    def _none_is_no_table(cls, table: str | None) -> str | None:
        """Treat the keyword `none` as if no table were given."""
        return None if table == "none" else table

    @field_validator("days")
    @classmethod
    def _each_day_once(cls, days: tuple[date, ...]) -> tuple[date, ...]:
        """Sort the days and remove duplicates."""
        return tuple(sorted(set(days)))

    def data_choice(self, day: date | None = None) -> DataChoice:
        """Say how the searched data were chosen, which decides whether a burst rate over them is meaningful.

        Parameters
        ----------
        day
            The UTC day in question, if there is one. Before `FIRST_HOURLY_DAY`, GBM kept events only around its
            on-board triggers, so real data of such a day count as `triggered` whatever the config says.

        Returns
        -------
        str
            `unbiased` if the data were chosen without regard to bursts. `near_triggers` if whole days were chosen
            because GBM triggered on or near them: a rate is then valid for those days, and too high for any longer
            time. `triggered` if the data are the minutes around on-board triggers, over which no rate is meaningful.
        """
        lacks_hourly_files = day is not None and day < FIRST_HOURLY_DAY and self.gbm.archive != "simulated"
        if self.gbm.data == "triggered" or lacks_hourly_files:
            return "triggered"
        return "unbiased" if self.near_triggers is None else "near_triggers"

    def all_days(self) -> list[date]:
        """List the days that the config names, either in `days` or through one of their `hours`.

        Returns
        -------
        list of date
            The days in order. Unless `data_choice` is `unbiased`, a run searches only some of them.
        """
        return sorted({*self.days, *(hour.date() for hour in self.hours)})

    def partial_days(self) -> dict[date, list[int]]:
        """List the hours to search on the days that are searched only in part.

        Returns
        -------
        dict
            For each such day, its UTC hours (0 to 23) in order.
        """
        whole_days, hours_of = set(self.days), defaultdict(list)
        for hour in sorted(set(self.hours)):
            if hour.date() not in whole_days:
                hours_of[hour.date()].append(hour.hour)
        return {day: hours for day, hours in hours_of.items() if len(hours) < 24}
