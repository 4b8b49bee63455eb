"""Both p_astro and the false-alarm rate of each trigger, and the SNR² that each class needs to reach a p_astro."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import logit

from magnetrawl.config import Pastro
from magnetrawl.records import is_short_binning
from magnetrawl.stats import generator
from magnetrawl.triggers.significance._activity import SteadyModel, pastro_with_activity
from magnetrawl.triggers.significance._mixture import Mixture, fit_mixtures, snr_bin_edges

_BATCH = 2000
_SHORT = " short"


class Significance(NamedTuple):
    triggers: pd.DataFrame
    """The on-time triggers that passed the vetoes."""
    thresholds: list[dict[str, Any]]


def _snr2_for(mixture: Mixture, levels: tuple[float, ...]) -> list[float | None]:
    """At which each of these values of p_astro is reached."""
    snr = np.geomspace(mixture.threshold, 1000, 2000)
    curve = 1 - mixture.noise_probability(snr).mean(0)
    return [float(np.interp(level, curve, snr) ** 2) if curve[-1] >= level else None for level in levels]


def _steady_model(mixture: Mixture) -> SteadyModel:
    snr = mixture.threshold + np.append(0, np.geomspace(0.01, 1e4, 500))
    noise_probability = mixture.noise_probability(snr).mean(0).clip(1e-30, 1 - 1e-15)
    return SteadyModel(snr, -logit(noise_probability), mixture.false_alarm_rate_hz(snr))


def _is_busy(triggers: pd.DataFrame) -> pd.Series:
    return triggers["busy"].notna() if "busy" in triggers else pd.Series(False, triggers.index)


def _by_population(triggers: pd.DataFrame) -> pd.DataFrame:
    """Make the triggers of the short boxcars classes of their own, so that their noise weighs on no other trigger."""
    if "search_binning" not in triggers or not (is_short := is_short_binning(triggers["search_binning"])).any():
        return triggers
    classes = triggers["classification"]
    return triggers.assign(classification=classes.mask(is_short, classes + _SHORT))


def estimate_pastro(
    triggers: pd.DataFrame, livetime: pd.DataFrame, threshold: float, settings: Pastro, seed: int
) -> Significance:
    """Both p_astro and the false-alarm rate, from all on-time and slid triggers and the live time of each day.

    Busy triggers shape neither model. They get the p_astro of their class and SNR, in both columns. Without the
    triggers' times and the days of the live time, there is no `pastro_activity`. The triggers of the short boxcars are
    fitted apart, and their thresholds are listed under names such as `SGR3 short`.
    """
    passed = triggers[triggers["veto"].isna()]
    own_classes, passed = passed["classification"][passed["slide"] == 0].array, _by_population(passed)
    on_time, slid = passed[passed["slide"] == 0].reset_index(drop=True), passed[passed["slide"] > 0]
    on_time["origin"] = "search"
    classes = sorted(on_time["classification"].dropna().unique(), key=lambda name: (name.endswith(_SHORT), name))
    if not classes:
        return Significance(on_time, [])

    calm, calm_slid = (sample[~_is_busy(sample)].dropna(subset="classification") for sample in (on_time, slid))
    # A class whose triggers are all busy is fitted to them: it holds no other whose p_astro they could change.
    fitted = on_time[~_is_busy(on_time) | ~on_time["classification"].isin(calm["classification"])]

    edges = np.append(snr_bin_edges(threshold), np.inf)
    edges[0] = 0
    on_time_counts, slid_counts = (
        np.array([np.histogram(sample["snr"][sample["classification"] == name], edges)[0] for name in classes])
        for sample in (fitted, calm_slid)
    )
    livetimes_s = livetime["livetime_s"].sum(), livetime["slid_livetime_s"].sum()
    sampler_seed = int(generator(seed, "pastro").integers(2**31))
    n_ordinary = sum(not name.endswith(_SHORT) for name in classes)
    short_prior = settings.model_copy(update={"trials_per_s": settings.short_trials_per_s})
    mixtures: list[Mixture] = []
    for part, prior in ((slice(n_ordinary), settings), (slice(n_ordinary, None), short_prior)):
        if classes[part]:
            counts = on_time_counts[part], slid_counts[part]
            mixtures += fit_mixtures(*counts, livetimes_s, threshold, prior, sampler_seed)

    thresholds = []
    for name, mixture, n_slid in zip(classes, mixtures, slid_counts.sum(1), strict=True):
        members = on_time.index[on_time["classification"] == name]
        for rows in np.array_split(members, len(members) // _BATCH + 1):
            snr = on_time.loc[rows, "snr"].to_numpy()
            draws = mixture.noise_probability(snr)
            values = 1 - draws.mean(0), draws.std(0), mixture.false_alarm_rate_hz(snr)
            on_time.loc[rows, ["pastro", "pastro_err", "FAR"]] = np.column_stack(values)
        noise_model = "slides" if n_slid >= settings.min_slid_triggers else "prior"
        on_time.loc[members, "noise_model"] = noise_model
        thresholds += [
            {
                "classification": name,
                "min_pastro": level,
                "snr2": snr2,
                "n_triggers": (on_time.loc[members, "pastro"] >= level).sum(),
                "n_slid": n_slid,
                "noise_model": noise_model,
            }
            for level, snr2 in zip(settings.levels, _snr2_for(mixture, settings.levels), strict=True)
        ]

    if "met" in on_time and "day" in livetime:
        on_time["pastro_activity"] = on_time["pastro"]
        if len(calm):
            models = {name: _steady_model(mixture) for name, mixture in zip(classes, mixtures, strict=True)}
            with_activity = pastro_with_activity(calm, calm_slid, livetime, models, settings, seed)
            on_time.loc[with_activity.index, "pastro_activity"] = with_activity
    return Significance(on_time.assign(classification=own_classes), thresholds)
