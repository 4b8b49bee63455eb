"""Combine the catalog and the exposure into the table of rates and the table of each source's bursts.

A burst's `association` is the source to which it was assigned, and its weight is the probability that it is really that
source's. An episode is a run of one source's bursts without a long gap. The slope is the index of the fluence
distribution, N(>S) ∝ S^−slope.
"""

from collections.abc import Collection
from datetime import date
from typing import NamedTuple

import pandas as pd

from magnetrawl.config import DataChoice, Exposure, Rates, Systematics
from magnetrawl.rates._energies import energies
from magnetrawl.rates._fluences import slope_statistics_per_burst
from magnetrawl.rates._periods import WHOLE_RUN, SourcePeriod, episode_numbers, with_episodes
from magnetrawl.rates._rows import row_of
from magnetrawl.rates._slopes import fit_slopes
from magnetrawl.rates._unassociated import could_come_from
from magnetrawl.rates._waits import waits
from magnetrawl.rates._weights import burst_weights, is_named_by_probability
from magnetrawl.sky import directions_of
from magnetrawl.tables import BURST_EXPOSURE, RATES, SOURCE_BURSTS, UNASSOCIATED, looked_up

_FLUENCES = ["fluence", "fluence_err_plus", "fluence_err_minus", "fluence_bridged"]
_REQUIRED_COLUMNS = ["trigger_id", "trigtime", "day", "met", "snr", "saturated", "fit_note", *_FLUENCES]
_OPTIONAL_COLUMNS = ["fluence_is_lower_limit", "window_is_cut_short", "window_is_boxcar", "directed_snr"]
"""Columns that the catalogs of earlier releases lack."""


class Measured(NamedTuple):
    """The tables `RATES` and `SOURCE_BURSTS`."""

    rates: pd.DataFrame
    bursts: pd.DataFrame


def _named_bursts(catalog: pd.DataFrame, burst_exposure: pd.DataFrame, magnetars: pd.DataFrame) -> pd.DataFrame:
    """Return the known magnetars' bursts in order of time, each with its weight and its row of `BURST_EXPOSURE`."""
    named = catalog[catalog["association"].isin(magnetars["name"])].sort_values("met", kind="stable")
    bursts = named[_REQUIRED_COLUMNS].join(named.reindex(columns=_OPTIONAL_COLUMNS))
    # `is_weighed` marks the bursts that were assigned to their source by a probability, which is then their weight.
    bursts = bursts.assign(
        source=named["association"], weight=burst_weights(named), is_weighed=is_named_by_probability(named)
    )
    bursts = bursts.reset_index(drop=True)
    exposure_at_burst = burst_exposure.reindex(columns=BURST_EXPOSURE.names).drop(columns="source")
    return bursts.join(looked_up(exposure_at_burst, bursts["trigger_id"]))


def measure_rates(
    catalog: pd.DataFrame,
    exposure: pd.DataFrame,
    burst_exposure: pd.DataFrame,
    magnetars: pd.DataFrame,
    distances: pd.DataFrame,
    *,
    selection: Exposure,
    systematics: Systematics,
    settings: Rates,
    seed: int,
    data_choice: DataChoice = "unbiased",
    triggered_days: Collection[date | str] = (),
) -> Measured:
    """Measure each known magnetar's burst rates, fluence slopes, waiting times and energies.

    Parameters
    ----------
    catalog, exposure, burst_exposure
        The tables `CATALOG`, `EXPOSURE` and `BURST_EXPOSURE`.
    magnetars, distances
        The known magnetars and their distances, as `sources.read_magnetars` and `read_distances` return them.
    selection
        The config's section `exposure`, with which the exposure was computed.
    systematics
        GBM's systematic position error.
    settings
        The config's section `rates`.
    seed
        The run's random seed.
    data_choice
        How the run chose its data, as `Config.data_choice` gives it. Data that were chosen for their bursts bias a
        rate.
    triggered_days
        The days that have data only around on-board triggers.

    Returns
    -------
    Measured
        The tables `RATES` and `SOURCE_BURSTS`.
    """

    def is_triggered(days: pd.Series) -> pd.Series:
        return days.isin(pd.to_datetime(list(triggered_days))) | (data_choice == "triggered")

    catalog = catalog.assign(day=catalog["trigtime"].dt.tz_localize(None).dt.floor("D"))
    exposure = exposure.assign(day=pd.to_datetime(exposure["day"]))
    exposure["in_triggered_data"] = is_triggered(exposure["day"])
    bursts = _named_bursts(catalog, burst_exposure, magnetars)
    bursts["in_triggered_data"] = is_triggered(bursts["day"])
    # `scatter` is the width in ln(fluence) over which the fraction of bursts that are detected rises.
    bursts["scatter"] = bursts["scatter"].astype(float).fillna(selection.scatter)
    bursts = bursts.assign(
        episode=episode_numbers(bursts, settings.quiet_days),
        **waits(bursts),
        **energies(bursts, distances),
        **slope_statistics_per_burst(bursts, selection, settings.noise_correlation),
    )

    unassociated = catalog[catalog["association"] == UNASSOCIATED]
    run_days = pd.concat([exposure["day"], catalog["day"]])
    first_day, last_day = run_days.min(), run_days.max()
    periods: list[SourcePeriod] = []
    for name, direction in zip(magnetars["name"], directions_of(magnetars), strict=True):
        # The day of each burst without a source that could be this magnetar's. These enter its rate's upper limit.
        possible_days = unassociated["day"][could_come_from(unassociated, direction, systematics, settings.match_level)]
        days, source_bursts = exposure[exposure["source"] == name], bursts[bursts["source"] == name]
        periods += with_episodes(
            SourcePeriod(name, WHOLE_RUN, first_day, last_day, days, source_bursts, possible_days, data_choice)
        )

    # A slope is fitted only for a period (the whole run or an episode) that has enough measured bursts.
    enough = [
        period.slope_statistics for period in periods if period.slope_statistics.n_measured >= settings.min_slope_bursts
    ]
    slopes = fit_slopes(enough, settings, seed)
    rows = [row_of(period, slopes.get(period.slope_statistics), settings, seed) for period in periods]
    return Measured(RATES.to_frame(rows), SOURCE_BURSTS.to_frame(SOURCE_BURSTS.taken_from(bursts)))
