"""Compute the tables that the panels of one source show. Each panel is drawn from its own table alone.

The completeness is the fraction of bursts of a given fluence that would be detected, and `fluence_50` is the fluence at
which it is 50%. An episode is a period of the source's bursting activity, and a waiting time is the time from one burst
to the next.
"""

import numpy as np
import pandas as pd
from scipy.integrate import cumulative_trapezoid
from scipy.stats import CensoredData, ecdf

from magnetrawl.plots._style import flagged
from magnetrawl.tables import COMPLETENESS_FLUENCES, SOURCE_BURSTS, looked_up

_BIN_DAYS = (1, 7, 30)
_MAX_BINS = 200
_HARDNESS = ["trigtime", "fluence", "fluence_err_minus", "fluence_err_plus", "kt_median_ottb"]
"""The columns of the panel of bremsstrahlung temperature against fluence."""
_HARDNESS += ["kt_err_minus_ottb", "kt_err_plus_ottb", "kt_is_bounded_ottb", "fluence_is_lower_limit", "trigger_id"]
_DETECTION = ["trigtime", "directed_snr", "threshold_snr", "source_probability", "in_selection", "trigger_id"]
"""The columns of the panel of SNRs in the search toward one source, which only a run with the key `source` makes."""
_EPISODE = ["episode", "first_day", "last_day", "n_bursts", "min_fluence", "rate", "rate_low", "rate_high", "source"]
"""The columns of the panel of each episode's burst rate."""


def with_waits_and_energies(catalog: pd.DataFrame, source_bursts: pd.DataFrame) -> pd.DataFrame:
    """Add each burst's waiting time, energy and other columns of `SOURCE_BURSTS` to the catalog.

    Parameters
    ----------
    catalog
        The burst catalog.
    source_bursts
        The table `SOURCE_BURSTS`.

    Returns
    -------
    pandas.DataFrame
        The catalog with those columns. Their `episode`, which numbers one magnetar's periods of activity, replaces the
        catalog's, which numbers the clusters in time of all bursts.
    """
    added = [name for name in SOURCE_BURSTS.names if name not in ("trigger_id", "source", "trigtime")]
    return catalog.drop(columns=added, errors="ignore").join(
        looked_up(source_bursts, catalog["trigger_id"]).reindex(columns=added)
    )


def _days_of(bursts: pd.DataFrame) -> pd.Series:
    """Return the UTC day of each burst, as a timestamp at midnight."""
    return bursts["trigtime"].dt.tz_localize(None).dt.floor("D")


def day_edges(bursts: pd.DataFrame, exposure: pd.DataFrame) -> pd.DatetimeIndex:
    """Choose time bins of 1, 7 or 30 days that cover all bursts and all days of exposure.

    Parameters
    ----------
    bursts
        A table with `trigtime`.
    exposure
        A table with `day`.

    Returns
    -------
    pandas.DatetimeIndex
        The edges of the bins, which are empty if both tables are.
    """
    days = pd.DatetimeIndex([*_days_of(bursts).unique(), *exposure["day"].unique()])
    if days.empty:
        return days
    n_days = (days.max() - days.min()).days + 1
    bin_days = next((width for width in _BIN_DAYS if n_days / width <= _MAX_BINS), _BIN_DAYS[-1])
    return pd.date_range(days.min(), periods=int(np.ceil(n_days / bin_days)) + 1, freq=f"{bin_days}D")


def activity(bursts: pd.DataFrame, exposure: pd.DataFrame, edges: pd.DatetimeIndex) -> pd.DataFrame:
    """Bin one source's bursts, exposure and sensitivity in time.

    Parameters
    ----------
    bursts
        The source's bursts, with `trigtime`.
    exposure
        The source's exposure by `day`, with `exposure_s` and the 50%-completeness fluence `fluence_50`.
    edges
        The edges of the bins, as from `day_edges`.

    Returns
    -------
    pandas.DataFrame
        One row per bin, with `start`, `stop`, `n_bursts`, the mean `exposure_s_per_day`, `n_days_with_known_exposure`
        and the median `fluence_50`. A value that is not known is null.
    """
    table = pd.DataFrame({"start": edges[:-1], "stop": edges[1:]})
    by_bin = exposure.groupby(edges.searchsorted(pd.to_datetime(exposure["day"]), side="right") - 1)
    counts = pd.Series(edges.searchsorted(_days_of(bursts), side="right") - 1).value_counts()
    exposure_s = by_bin["exposure_s"].mean().reindex(table.index)
    n_bursts = counts.reindex(table.index).astype("Int64")
    # A bin without bursts has a count of zero only if the source was observed. Otherwise its count is unknown.
    n_bursts[n_bursts.isna() & (exposure_s > 0)] = 0
    return table.assign(
        n_bursts=n_bursts,
        exposure_s_per_day=exposure_s,
        n_days_with_known_exposure=by_bin["exposure_s"].count().reindex(table.index, fill_value=0),
        fluence_50=by_bin["fluence_50"].median().reindex(table.index),
    )


def _trigger_ids(bursts: pd.DataFrame, column: str, values: np.ndarray) -> np.ndarray:
    """Return, for each value, the space-separated names of the bursts that have it in `column`, or null if none has."""
    named = bursts.dropna(subset="trigger_id")
    return named.groupby(column)["trigger_id"].agg(" ".join).reindex(values).to_numpy()


def _mean_completeness(exposure: pd.DataFrame) -> np.ndarray | None:
    """Return the completeness at `COMPLETENESS_FLUENCES`, averaged over the exposure, or None if it is not known."""
    known = exposure[exposure["completeness"].notna() & (exposure["exposure_s"] > 0)]
    if known.empty:
        return None
    return np.average(np.stack(list(known["completeness"])), axis=0, weights=known["exposure_s"])


def fluence_distribution(bursts: pd.DataFrame, exposure: pd.DataFrame, slope: float) -> pd.DataFrame:
    """Tabulate the cumulative distribution of a source's fluences (log N–log S).

    The table has the number of bursts at or above each fluence, and the mean completeness. It also has the power law of
    this slope, both intrinsic and as detected with that completeness. Each burst counts with its `weight` (its
    probability of coming from the source), if it has one.
    """
    bursts = bursts[bursts["fluence"] > 0].sort_values("fluence")
    bursts = bursts.reindex(columns=["fluence", "weight", "trigger_id", "fluence_is_lower_limit"])
    if bursts.empty:
        return pd.DataFrame()
    measured = bursts["fluence"].to_numpy(float)
    n_above = np.append(bursts["weight"].astype(float).fillna(1).to_numpy()[::-1].cumsum()[::-1], 0)
    fluence = np.union1d(measured, COMPLETENESS_FLUENCES)
    table = pd.DataFrame({"fluence": fluence, "n_bursts_above": n_above[np.searchsorted(measured, fluence)]})
    table = table.assign(completeness=np.nan, slope=slope, power_law=np.nan, power_law_detected=np.nan)
    table["trigger_id"] = _trigger_ids(bursts, "fluence", fluence)
    table["fluence_is_lower_limit"] = np.isin(fluence, measured[flagged(bursts, "fluence_is_lower_limit")])
    power_law = (fluence / np.median(measured)) ** -slope
    mean_completeness = _mean_completeness(exposure)
    if mean_completeness is None or not mean_completeness.any():
        # Without a completeness, scale the power law so that half of the bursts lie above the median fluence.
        return table.assign(power_law=power_law * n_above[0] / 2)
    completeness = np.interp(np.log(fluence), np.log(COMPLETENESS_FLUENCES), mean_completeness)
    # Integrate from the bright end. Beyond the brightest fluence, the completeness is taken to be constant.
    detected = cumulative_trapezoid(completeness[::-1], power_law[::-1], initial=0)[::-1]
    detected += completeness[-1] * power_law[-1]
    # Scale the power law so that it predicts as many detected bursts as were observed.
    scale = n_above[0] / detected[0]
    return table.assign(completeness=completeness, power_law=scale * power_law, power_law_detected=scale * detected)


def waiting_times(bursts: pd.DataFrame) -> pd.DataFrame:
    """Tabulate the Kaplan–Meier estimate of the fraction of waiting times above each value, with Greenwood's error.

    A waiting time that a gap in the exposure cut short is a lower limit. If all are cut short, the table is empty.
    """
    waits = bursts.reindex(columns=["wait_s", "wait_is_cut_short", "trigger_id"]).dropna(
        subset=["wait_s", "wait_is_cut_short"]
    )
    waits = waits[waits["wait_s"] > 0]
    wait_s, is_cut_short = waits["wait_s"].to_numpy(float), waits["wait_is_cut_short"].to_numpy(bool)
    if is_cut_short.all():
        return pd.DataFrame()
    survival = ecdf(CensoredData.right_censored(wait_s, is_cut_short)).sf
    index = np.searchsorted(survival.quantiles, wait_s)
    # At each value, `n_leaving` waits stop, of which `n_ended` end in a burst. `n_waiting` are at least that long.
    n_leaving = np.bincount(index)
    n_ended = np.bincount(index[~is_cut_short], minlength=len(n_leaving))
    n_waiting = np.cumsum(n_leaving[::-1])[::-1]
    n_left = np.where(n_waiting > n_ended, n_waiting - n_ended, np.nan)
    return pd.DataFrame(
        {
            "wait_s": survival.quantiles,
            "share_longer": survival.probabilities,
            "share_longer_err": survival.probabilities * np.sqrt(np.cumsum(n_ended / (n_waiting * n_left))),
            "n_ended": n_ended,
            "n_cut_short": n_leaving - n_ended,
            "trigger_id": _trigger_ids(waits, "wait_s", survival.quantiles),
        }
    )


def source_numbers(bursts: pd.DataFrame, exposure: pd.DataFrame, rates: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Compute the table of each of a source's panels.

    Parameters
    ----------
    bursts
        The source's rows of the catalog, as from `with_waits_and_energies`.
    exposure
        The source's rows of the table of daily exposure.
    rates
        The source's rows of the table of burst rates.

    Returns
    -------
    dict of pandas.DataFrame
        The tables, keyed by the names in `SOURCE_PANELS`. A panel with nothing to show is left out.
    """
    # The row with episode −1 is that of the whole run.
    slopes = rates["slope"][rates["episode"] < 0].astype(float)
    # Waiting times mean little on days of which only the minutes around GBM's on-board triggers were searched.
    is_triggered = bursts.reindex(columns=["in_triggered_data"])["in_triggered_data"].isin([True])
    tables = {
        "activity": activity(bursts, exposure, day_edges(bursts, exposure)),
        "detections": bursts.reindex(columns=_DETECTION).dropna(),
        "fluences": fluence_distribution(bursts, exposure, slopes.iloc[0] if len(slopes) else np.nan),
        "hardness": bursts.reindex(columns=_HARDNESS)[(bursts["fluence"] > 0) & (bursts["kt_median_ottb"] > 0)],
        "waits": waiting_times(bursts[~is_triggered]),
        "rates": rates.loc[(rates["episode"] >= 0) & (rates["rate"] > 0), _EPISODE],
    }
    return {name: table for name, table in tables.items() if len(table)}
