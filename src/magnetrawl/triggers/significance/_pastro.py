"""Estimate each trigger's p_astro and false-alarm rate, and the SNR² at which each class reaches a given p_astro.

This is the paper's Sec. 2.4. The model is in `_mixture`, and its correction for activity in `_activity`.

p_astro is the probability that a trigger is a real signal and not noise. On-time data are the data as recorded. In a
time slide the detectors are shifted in time against each other, so its triggers are noise. A class is a kind of
trigger, such as SGR3, assigned from the trigger's spectrum, duration and position. The short boxcars are the search's
optional durations below 3 ms. The column `busy` flags a trigger that a period of high activity explains: a solar flare,
a bright pulsar or a rising background.
"""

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
"""p_astro is evaluated for about this many triggers at a time, which limits the memory that is used."""
_SHORT = " short"
"""The suffix of the classes that are made for the triggers of the short boxcars."""


class Significance(NamedTuple):
    """The triggers with their significance, and the thresholds of each class."""

    triggers: pd.DataFrame
    """The on-time triggers that passed the vetoes."""
    thresholds: list[dict[str, Any]]
    """The rows of the table `PASTRO_THRESHOLDS`."""


def _snr2_for(mixture: Mixture, pastro_values: tuple[float, ...]) -> list[float | None]:
    """Return the SNR² at which each value of p_astro is reached, or None for a value that is never reached."""
    snr = np.geomspace(mixture.threshold, 1000, 2000)
    curve = 1 - mixture.noise_probability(snr).mean(0)
    return [
        float(np.interp(min_pastro, curve, snr) ** 2) if curve[-1] >= min_pastro else None
        for min_pastro in pastro_values
    ]


def _steady_model(mixture: Mixture) -> SteadyModel:
    """Tabulate a fit's log odds and noise rate on a grid of SNR, for the correction for activity."""
    snr = mixture.threshold + np.append(0, np.geomspace(0.01, 1e4, 500))
    noise_probability = mixture.noise_probability(snr).mean(0).clip(1e-30, 1 - 1e-15)
    return SteadyModel(snr, -logit(noise_probability), mixture.false_alarm_rate_hz(snr))


def _is_flagged(triggers: pd.DataFrame) -> pd.Series:
    """Say which triggers are flagged for a period of high activity."""
    return triggers["busy"].notna() if "busy" in triggers else pd.Series(False, triggers.index)


def _with_short_classes(triggers: pd.DataFrame) -> pd.DataFrame:
    """Put the triggers of the short boxcars in classes of their own, so that their noise affects no other trigger."""
    if "search_binning" not in triggers or not (is_short := is_short_binning(triggers["search_binning"])).any():
        return triggers
    classes = triggers["classification"]
    return triggers.assign(classification=classes.mask(is_short, classes + _SHORT))


def estimate_pastro(
    triggers: pd.DataFrame, livetime: pd.DataFrame, threshold: float, settings: Pastro, seed: int
) -> Significance:
    """Estimate the p_astro, `pastro_activity` and false-alarm rate of each on-time trigger that passed the vetoes.

    Triggers that are flagged for high activity are left out of the fits, unless their class has no others. They get the
    p_astro of their class and SNR in both columns. The triggers of the short boxcars are fitted separately, and their
    thresholds are listed under names such as `SGR3 short`.

    Parameters
    ----------
    triggers
        The table `ALL_TRIGGERS`, with on-time and time-slid triggers. Without `met`, no `pastro_activity` is computed.
    livetime
        The on-time and time-slid live time of each day. Without `day`, no `pastro_activity` is computed.
    threshold
        The search's SNR threshold, in σ.
    settings
        The config section `pastro`.
    seed
        The run's random seed.

    Returns
    -------
    Significance
        The on-time triggers with the added columns, and the thresholds of each class.
    """
    # `slide` numbers the time slides, and is 0 for on-time data.
    passed = triggers[triggers["veto"].isna()]
    original_classes, passed = passed["classification"][passed["slide"] == 0].array, _with_short_classes(passed)
    on_time, time_slid = passed[passed["slide"] == 0].reset_index(drop=True), passed[passed["slide"] > 0]
    on_time["origin"] = "search"
    classes = sorted(on_time["classification"].dropna().unique(), key=lambda name: (name.endswith(_SHORT), name))
    if not classes:
        return Significance(on_time, [])

    unflagged, unflagged_time_slid = (
        sample[~_is_flagged(sample)].dropna(subset="classification") for sample in (on_time, time_slid)
    )
    # A class whose triggers are all flagged is fitted to them, since it has no unflagged trigger whose p_astro they
    # could bias.
    fitted = on_time[~_is_flagged(on_time) | ~on_time["classification"].isin(unflagged["classification"])]

    edges = np.append(snr_bin_edges(threshold), np.inf)
    edges[0] = 0
    on_time_counts, time_slid_counts = (
        np.array([np.histogram(sample["snr"][sample["classification"] == name], edges)[0] for name in classes])
        for sample in (fitted, unflagged_time_slid)
    )
    livetimes_s = livetime["livetime_s"].sum(), livetime["slid_livetime_s"].sum()
    sampler_seed = int(generator(seed, "pastro").integers(2**31))
    n_ordinary = sum(not name.endswith(_SHORT) for name in classes)
    # The short boxcars make more independent trials each second, so their prior expects more noise.
    short_prior = settings.model_copy(update={"trials_per_s": settings.short_trials_per_s})
    mixtures: list[Mixture] = []
    for part, prior in ((slice(n_ordinary), settings), (slice(n_ordinary, None), short_prior)):
        if classes[part]:
            counts = on_time_counts[part], time_slid_counts[part]
            mixtures += fit_mixtures(*counts, livetimes_s, threshold, prior, sampler_seed)

    thresholds = []
    for name, mixture, n_time_slid in zip(classes, mixtures, time_slid_counts.sum(1), strict=True):
        members = on_time.index[on_time["classification"] == name]
        for rows in np.array_split(members, len(members) // _BATCH + 1):
            snr = on_time.loc[rows, "snr"].to_numpy()
            draws = mixture.noise_probability(snr)
            values = 1 - draws.mean(0), draws.std(0), mixture.false_alarm_rate_hz(snr)
            on_time.loc[rows, ["pastro", "pastro_err", "FAR"]] = np.column_stack(values)
        # This says whether the class's noise rate rests mostly on time-slid triggers or on the prior.
        noise_model = "slides" if n_time_slid >= settings.min_slid_triggers else "prior"
        on_time.loc[members, "noise_model"] = noise_model
        thresholds += [
            {
                "classification": name,
                "min_pastro": min_pastro,
                "snr2": snr2,
                "n_triggers": (on_time.loc[members, "pastro"] >= min_pastro).sum(),
                "n_slid": n_time_slid,
                "noise_model": noise_model,
            }
            for min_pastro, snr2 in zip(settings.levels, _snr2_for(mixture, settings.levels), strict=True)
        ]

    if "met" in on_time and "day" in livetime:
        on_time["pastro_activity"] = on_time["pastro"]
        if len(unflagged):
            models = {name: _steady_model(mixture) for name, mixture in zip(classes, mixtures, strict=True)}
            with_activity = pastro_with_activity(unflagged, unflagged_time_slid, livetime, models, settings, seed)
            on_time.loc[with_activity.index, "pastro_activity"] = with_activity
    return Significance(on_time.assign(classification=original_classes), thresholds)
