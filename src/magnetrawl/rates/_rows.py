"""Build one period's row of the table of rates, with a note on each value that is null or rests on an assumption.

A period is one source's whole run or one of its episodes, a series of bursts without a long gap. The slope is the index
of the fluence distribution, N(>S) ∝ S^−slope. A yield is the expected number of detected bursts for each true burst
above `min_fluence`. A burst's weight is the probability that it is really the source's.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from magnetrawl.config import Rates
from magnetrawl.rates._counts import count_limit, draw_counts, mean_yield
from magnetrawl.rates._fluences import is_lower_limit
from magnetrawl.rates._periods import SourcePeriod
from magnetrawl.rates._slopes import prior_slopes
from magnetrawl.rates._waits import median_wait_s
from magnetrawl.stats import generator

_DAY_S = 86400
_MEDIAN_AND_INTERVAL = (0.5, 0.15866, 0.84134)
"""The quantiles of the median and of the ends of the central 68% interval."""
_TRIGGERED = (
    "no rate, slope or median wait: the data are the minutes around on-board triggers, which bright bursts set off"
)
_CHOSEN_DAYS = (
    "no rate: the days were chosen for their bursts, so it would be too high; "
    "only an episode of which every day was searched gets one"
)


def _summary(name: str, draws: np.ndarray) -> dict[str, float]:
    """Return the median and the ends of the central 68% interval of some posterior draws, as three columns."""
    median, low, high = np.quantile(draws, _MEDIAN_AND_INTERVAL)
    return {name: median, f"{name}_low": low, f"{name}_high": high}


def _rates(
    period: SourcePeriod, fitted_slopes: np.ndarray | None, settings: Rates, seed: int
) -> tuple[dict[str, float], str | None]:
    """Return whichever of the rate, its upper limit and the slope can be measured, and a note on what is missing."""
    if period.data_choice == "triggered" or (len(period.bursts) and period.continuous_bursts.empty):
        return {}, _TRIGGERED
    # The counted days have continuous data, some exposure, and a known completeness (the fraction of bursts of each
    # fluence that are detected). The counted bursts are those on these days.
    if period.counted_days.empty:
        return {}, "no rate: no day has both exposure and completeness"
    if period.counted_bursts.empty and not period.bursts.empty:
        return {}, "no rate: none of its bursts is on a day with exposure and completeness"
    slopes = prior_slopes(settings) if fitted_slopes is None else fitted_slopes
    yields = mean_yield(period.completeness, slopes, settings.min_fluence)
    if not np.all(yields > 0):
        return {}, "no rate: no burst would have been found on these days"
    exposure_days = period.counted_days["exposure_s"].sum() / _DAY_S
    prior = f"the slope's prior, around {settings.slope_prior:g}"

    if period.bursts.empty:
        # The limit counts the `n_possible` bursts without a source whose credible region contains this one. A region
        # contains the true source only with the probability `match_level`, which lowers the yields by that factor.
        limit = count_limit(period.n_possible, yields * settings.match_level)
        note = f"the limit assumes {prior}, and that no burst of this source was given to another"
        if period.lacks_quiet_days:
            note += "; it holds only for the days that were chosen"
        return {"rate_limit": limit / exposure_days}, note
    if period.lacks_quiet_days:
        return {} if fitted_slopes is None else _summary("slope", fitted_slopes), _CHOSEN_DAYS

    rng = generator(seed, "rates", period.source, period.episode)
    counts = draw_counts(period.counted_bursts, settings.min_fluence, slopes, yields, rng)
    rates = _summary("rate", counts / exposure_days)
    if fitted_slopes is None:
        return rates, f"no slope from fewer than {settings.min_slope_bursts} bursts, so the rate assumes {prior}"
    return rates | _summary("slope", fitted_slopes), None


def _caveats(period: SourcePeriod, row: dict[str, Any]) -> Iterator[str]:
    """Yield notes on the days and bursts that were left out or treated specially, for the column `note`."""
    days, bursts = period.continuous_days, period.continuous_bursts
    if 0 < len(days) < len(period.days):
        n_days, n_bursts = len(period.days) - len(days), len(period.bursts) - len(bursts)
        yield f"days left out for having only triggered data: {n_days}, with {n_bursts} of its bursts"
    if not period.counted_days.empty:
        # `atmosphere_s` is the part of the exposure in which the atmosphere was opaque toward the source.
        has_no_exposure = days["exposure_s"] == days["atmosphere_s"]
        if n_days := len(days) - len(period.counted_days) - has_no_exposure.sum():
            yield f"days left out for lack of exposure or completeness: {n_days}"
        if n_bursts := len(bursts) - len(period.counted_bursts):
            yield f"bursts left out for lack of exposure or completeness: {n_bursts}"
    if period.n_possible:
        use = "counted as its own" if "rate_limit" in row else "not counted, which could be its own"
        yield f"unassociated bursts {use}: {period.n_possible}"
    if "rate" in row and "n_false" in row:
        # A row has `n_false` if its bursts come from a search toward one source. That search reaches fainter bursts,
        # so the power law is extrapolated further to `min_fluence`. Check it against the bursts seen above that value.
        n_seen = (period.counted_bursts["fluence"] > row["min_fluence"]).sum()
        if n_seen > row["rate_high"] * row["counted_exposure_s"] / _DAY_S:
            yield f"the power law gives fewer bursts above min_fluence than were seen there: {n_seen}"
    if "slope" in row:
        # A burst's `basis` says which of its measurements entered the fit of the slope.
        for basis, use in (("limit", "as lower limits"), ("snr", "by their SNR"), ("none", "not at all")):
            if n_bursts := (period.counted_bursts["basis"] == basis).sum():
                yield f"bursts that enter the slope {use}: {n_bursts}"
    if not bursts.empty and np.isnan(row["median_wait_s"]):
        is_known = bursts["wait_s"].notna().any()
        yield "no median wait: " + ("most waits outlast the watch" if is_known else "the gaps are not known")


def _totals(bursts: pd.DataFrame) -> dict[str, Any]:
    """Return the total fluence and the expected number of false bursts, with no correction for missed bursts.

    These sums need no exposure, so they are valid however the data were chosen.
    """
    totals: dict[str, Any] = {}
    # `is_weighed` marks the bursts that were assigned to the source by a probability, and so may be false.
    if bursts["is_weighed"].any():
        totals["n_false"] = (1 - bursts["weight"]).sum()
    if bursts["fluence"].notna().any():
        totals["total_fluence"] = (bursts["weight"] * bursts["fluence"]).sum()
        totals["total_fluence_is_lower_limit"] = (is_lower_limit(bursts) | bursts["fluence"].isna()).any()
    return totals


def row_of(period: SourcePeriod, fitted_slopes: np.ndarray | None, settings: Rates, seed: int) -> dict[str, Any]:
    """Return a period's row of `RATES`. Without posterior draws `fitted_slopes`, the slope's prior is used."""
    rates, note = _rates(period, fitted_slopes, settings, seed)
    row: dict[str, Any] = {
        "source": period.source,
        "episode": period.episode,
        "first_day": period.first_day,
        "last_day": period.last_day,
        "n_bursts": len(period.bursts),
        "exposure_s": period.days["exposure_s"].sum(min_count=1),
        "counted_exposure_s": period.counted_days["exposure_s"].sum(),
        "n_counted": len(period.counted_bursts),
        "n_possible": period.n_possible,
        "min_fluence": settings.min_fluence,
        "median_wait_s": median_wait_s(
            period.continuous_bursts, generator(seed, "waits", period.source, period.episode)
        ),
        "data_choice": period.data_choice,
        **_totals(period.bursts),
        **rates,
    }
    return row | {"note": "; ".join(filter(None, [note, *_caveats(period, row)])) or None}
