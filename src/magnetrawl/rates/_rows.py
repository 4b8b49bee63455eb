"""A span's row of the table of rates, with the reason for each value that is null or rests on an assumption."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from magnetrawl.config import Rates
from magnetrawl.rates._counts import count_limit, draw_counts, mean_yield
from magnetrawl.rates._fluences import is_lower_limit
from magnetrawl.rates._slopes import prior_slopes
from magnetrawl.rates._spans import Span
from magnetrawl.rates._waits import median_wait_s
from magnetrawl.stats import generator

_DAY_S = 86400
_MEDIAN_AND_INTERVAL = (0.5, 0.15866, 0.84134)
_TRIGGERED = (
    "no rate, slope or median wait: the data are the minutes around on-board triggers, which bright bursts set off"
)
_CHOSEN_DAYS = (
    "no rate: the days were chosen for their bursts, so it would be too high; "
    "only an episode of which every day was searched gets one"
)


def _summary(name: str, draws: np.ndarray) -> dict[str, float]:
    median, low, high = np.quantile(draws, _MEDIAN_AND_INTERVAL)
    return {name: median, f"{name}_low": low, f"{name}_high": high}


def _rates(
    span: Span, fitted_slopes: np.ndarray | None, settings: Rates, seed: int
) -> tuple[dict[str, float], str | None]:
    """The columns that can be given, and a note on them."""
    if span.data_choice == "triggered" or (len(span.bursts) and span.continuous_bursts.empty):
        return {}, _TRIGGERED
    if span.counted_days.empty:
        return {}, "no rate: no day has both exposure and completeness"
    if span.counted_bursts.empty and not span.bursts.empty:
        return {}, "no rate: none of its bursts is on a day with exposure and completeness"
    slopes = prior_slopes(settings) if fitted_slopes is None else fitted_slopes
    yields = mean_yield(span.completeness, slopes, settings.min_fluence)
    if not np.all(yields > 0):
        return {}, "no rate: no burst would have been found on these days"
    exposure_days = span.counted_days["exposure_s"].sum() / _DAY_S
    prior = f"the slope's prior, around {settings.slope_prior:g}"

    if span.bursts.empty:
        # Only that share of its own bursts would be among the possible ones.
        limit = count_limit(span.n_possible, yields * settings.match_level)
        note = f"the limit assumes {prior}, and that no burst of this source was given to another"
        if span.lacks_quiet_days:
            note += "; it holds only for the days that were chosen"
        return {"rate_limit": limit / exposure_days}, note
    if span.lacks_quiet_days:
        return {} if fitted_slopes is None else _summary("slope", fitted_slopes), _CHOSEN_DAYS

    rng = generator(seed, "rates", span.source, span.episode)
    counts = draw_counts(span.counted_bursts, settings.min_fluence, slopes, yields, rng)
    rates = _summary("rate", counts / exposure_days)
    if fitted_slopes is None:
        return rates, f"no slope from fewer than {settings.min_slope_bursts} bursts, so the rate assumes {prior}"
    return rates | _summary("slope", fitted_slopes), None


def _caveats(span: Span, row: dict[str, Any]) -> Iterator[str]:
    days, bursts = span.continuous_days, span.continuous_bursts
    if 0 < len(days) < len(span.days):
        n_days, n_bursts = len(span.days) - len(days), len(span.bursts) - len(bursts)
        yield f"days left out for having only triggered data: {n_days}, with {n_bursts} of its bursts"
    if not span.counted_days.empty:
        is_blind = days["exposure_s"] == days["atmosphere_s"]
        if n_days := len(days) - len(span.counted_days) - is_blind.sum():
            yield f"days left out for lack of exposure or completeness: {n_days}"
        if n_bursts := len(bursts) - len(span.counted_bursts):
            yield f"bursts left out for lack of exposure or completeness: {n_bursts}"
    if span.n_possible:
        use = "counted as its own" if "rate_limit" in row else "not counted, which could be its own"
        yield f"unassociated bursts {use}: {span.n_possible}"
    if "rate" in row and "n_false" in row:
        # The deeper the threshold, the further the power law reaches from it to the stated fluence.
        n_seen = (span.counted_bursts["fluence"] > row["min_fluence"]).sum()
        if n_seen > row["rate_high"] * row["counted_exposure_s"] / _DAY_S:
            yield f"the power law gives fewer bursts above min_fluence than were seen there: {n_seen}"
    if "slope" in row:
        for basis, use in (("limit", "as lower limits"), ("snr", "by their SNR"), ("none", "not at all")):
            if n_bursts := (span.counted_bursts["basis"] == basis).sum():
                yield f"bursts that enter the slope {use}: {n_bursts}"
    if not bursts.empty and np.isnan(row["median_wait_s"]):
        is_known = bursts["wait_s"].notna().any()
        yield "no median wait: " + ("most waits outlast the watch" if is_known else "the gaps are not known")


def _totals(bursts: pd.DataFrame) -> dict[str, Any]:
    """Give the sums over the bursts as they were found. They need no exposure, and so hold for any choice of data."""
    totals: dict[str, Any] = {}
    if bursts["is_weighed"].any():
        totals["n_false"] = (1 - bursts["weight"]).sum()
    if bursts["fluence"].notna().any():
        totals["total_fluence"] = (bursts["weight"] * bursts["fluence"]).sum()
        totals["total_fluence_is_lower_limit"] = (is_lower_limit(bursts) | bursts["fluence"].isna()).any()
    return totals


def row_of(span: Span, fitted_slopes: np.ndarray | None, settings: Rates, seed: int) -> dict[str, Any]:
    """Without fitted slopes, the prior's are used."""
    rates, note = _rates(span, fitted_slopes, settings, seed)
    row: dict[str, Any] = {
        "source": span.source,
        "episode": span.episode,
        "first_day": span.first_day,
        "last_day": span.last_day,
        "n_bursts": len(span.bursts),
        "exposure_s": span.days["exposure_s"].sum(min_count=1),
        "counted_exposure_s": span.counted_days["exposure_s"].sum(),
        "n_counted": len(span.counted_bursts),
        "n_possible": span.n_possible,
        "min_fluence": settings.min_fluence,
        "median_wait_s": median_wait_s(span.continuous_bursts, generator(seed, "waits", span.source, span.episode)),
        "data_choice": span.data_choice,
        **_totals(span.bursts),
        **rates,
    }
    return row | {"note": "; ".join(filter(None, [note, *_caveats(span, row)])) or None}
