"""Draw years of triggers that include burst storms, together with their truth, without using the package."""

from datetime import date, timedelta
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.stats import norm

THRESHOLD = 6.3
FIRST_DAY, FIRST_MET = date(2017, 1, 1), 504921605
"""No leap second follows this midnight."""
DAY_S = 86400
CLASSES = {"SGR3": (3, 0.05, 20), "SGR2": (2, 0.02, 30), "GRB5": (2, 0.7, 90), "TGF2": (1, 0, 90)}
"""Noise triggers and steady signals in a day, and the greatest latitude. The equator stands for the Galactic plane."""
HEAVY_FRACTION, HEAVY_SCALE = 0.12, 0.9


class Sky(NamedTuple):
    triggers: pd.DataFrame
    """With `real`, the number of the `storm` that made each (or −1), and whether it came `inside` a storm's time."""
    livetime: pd.DataFrame


def _livetime(rng, days):
    """Most days lose a few passages through the SAA. One in ten has little live time, or none."""
    rows = []
    for number in range(days):
        midnight = FIRST_MET + number * DAY_S
        if rng.uniform() < 0.1:
            live_s = rng.choice([0, 600, 3000, 15000])
            start_s = rng.uniform(0, DAY_S - live_s)
            gaps = [(0, start_s), (start_s + live_s, DAY_S)]
        else:
            starts_s = rng.uniform(0, 40000) + 5700 * np.arange(7)
            gaps = list(zip(starts_s, starts_s + rng.uniform(600, 2400, 7), strict=True))
        live_s = round(DAY_S - sum(stop - start for start, stop in gaps), 6)
        lost = [
            {"start_met": midnight + start, "stop_met": midnight + stop, "detector": "all", "reason": "SAA"}
            for start, stop in gaps
        ]
        lost.append({"start_met": midnight, "stop_met": midnight + 40000, "detector": "n3", "reason": "absent"})
        rows.append({"day": FIRST_DAY + timedelta(number), "livetime_s": live_s, "lost": lost})
    livetime = pd.DataFrame(rows)
    return livetime.assign(slid_livetime_s=livetime["livetime_s"])


def _is_live(met, livetime):
    lost = pd.DataFrame([each for day in livetime["lost"] for each in day if each["detector"] == "all"])
    return np.searchsorted(np.sort(lost["start_met"]), met) == np.searchsorted(np.sort(lost["stop_met"]), met)


def _anywhere(rng, count, max_latitude_deg):
    sine = np.sin(np.radians(max_latitude_deg)) * rng.uniform(-1, 1, count)
    return rng.uniform(0, 360, count), np.degrees(np.arcsin(sine))


def _seen(rng, met, snr, ra, dec, **columns):
    """Return triggers with measured positions. Faint ones are poorly localized, and a fifth have a large systematic
    error.
    """
    error_deg = 70 / snr * rng.lognormal(0, 0.35, len(met))
    systematic_deg = np.where(rng.uniform(size=len(met)) < 0.8, 4, 14)
    step = np.radians(rng.rayleigh(np.hypot(error_deg, systematic_deg)))
    bearing, dec = rng.uniform(0, 2 * np.pi, len(met)), np.radians(dec)
    sine = np.sin(dec) * np.cos(step) + np.cos(dec) * np.sin(step) * np.cos(bearing)
    turn = np.arctan2(np.sin(bearing) * np.sin(step) * np.cos(dec), np.cos(step) - np.sin(dec) * sine)
    place = {"ra_max": (ra + np.degrees(turn)) % 360, "dec_max": np.degrees(np.arcsin(sine))}
    return pd.DataFrame({"met": met, "snr": snr, "area90_deg2": 14.5 * error_deg**2} | place | columns)


def _with_pulses(rng, fraction, met, *place):
    """Give a fraction of the transients two to five pulses within 15 s."""
    pulses = np.where(rng.uniform(size=len(met)) < fraction, rng.integers(2, 6, len(met)), 1)
    met, *place = (np.repeat(each, pulses) for each in (met, *place))
    return met + rng.uniform(0, 15, len(met)), *place


def _signal_snr(rng, count, index):
    """A power law with unit noise, of which the vetoes take some near the threshold."""
    snr = rng.normal(3 * (1 + rng.pareto(index, 40 * count + 100)))
    return snr[(snr > THRESHOLD) & (rng.uniform(size=len(snr)) < norm.cdf(snr, 6, 1))][:count]


def _noise_snr(rng, count):
    gaussian = norm.isf(rng.uniform(size=count) * norm.sf(THRESHOLD))
    return np.where(rng.uniform(size=count) < HEAVY_FRACTION, THRESHOLD + rng.exponential(HEAVY_SCALE, count), gaussian)


def _storm_phases(rng, count):
    """From 0 to 1: even, fading, or in clumps."""
    shape = rng.integers(3)
    if shape == 0:
        return rng.uniform(size=count)
    if shape == 1:
        return rng.uniform(size=count) ** 2.5
    clump = rng.integers(6, size=count)
    clumped = (rng.uniform(size=6)[clump] + (10 ** rng.uniform(-3.5, -1, 6))[clump] * rng.normal(size=count)) % 1
    return np.where(rng.uniform(size=count) < 0.7, clumped, rng.uniform(size=count))


def stormy_sky(rng, *, days, storms, noise_factor=1, steady_factor=1, largest=1500):
    """Storms last from five minutes to two months and have from 8 bursts to the `largest`. There is one time slide."""
    livetime, span_met = _livetime(rng, days), (FIRST_MET, FIRST_MET + days * DAY_S)
    parts = []
    for name, (noise_per_day, signals_per_day, latitude_deg) in CLASSES.items():
        for slide, real in ((0, True), (0, False), (1, False)):
            count = rng.poisson(days * (steady_factor * signals_per_day if real else noise_factor * noise_per_day))
            transients = rng.uniform(*span_met, count), *_anywhere(rng, count, latitude_deg)
            met, ra, dec = _with_pulses(rng, 0.1 if real else 0.02, *transients)
            snr = _signal_snr(rng, len(met), 1.5) if real else _noise_snr(rng, len(met))
            parts.append(_seen(rng, met, snr, ra, dec, classification=name, slide=slide, real=real, storm=-1))

    lengths_s = np.exp(rng.uniform(*np.log([300, min(60, days / 10) * DAY_S]), storms))
    starts_met = rng.uniform(span_met[0], span_met[1] - lengths_s)
    magnetars = np.column_stack(_anywhere(rng, 6, 5))
    for number, (start_met, length_s) in enumerate(zip(starts_met, lengths_s, strict=True)):
        count = round(np.exp(rng.uniform(*np.log([8, largest]))))
        met = start_met + length_s * _storm_phases(rng, count)
        snr, names = _signal_snr(rng, count, rng.uniform(0.8, 1.6)), rng.choice(["SGR3", "SGR2"], count, p=[0.85, 0.15])
        place = rng.choice(magnetars)
        parts.append(_seen(rng, met, snr, *place, classification=names, slide=0, real=True, storm=number))

    triggers = pd.concat(parts).sort_values("met")
    triggers = triggers[_is_live(triggers["met"], livetime) & (triggers["met"] < span_met[1])].reset_index(drop=True)
    since_s = triggers["met"].to_numpy()[:, None] - starts_met
    return Sky(triggers.assign(inside=((since_s >= 0) & (since_s <= lengths_s)).any(1), veto=None), livetime)


def steady_curves(sky):
    """For each class, the SNR grid, log odds and noise rate that a perfect fit of steady rates would give."""
    edges = THRESHOLD * np.append(np.exp(np.linspace(0, 1.2, 13) ** 2), [10, 100])
    middles, snr = np.sqrt(edges[1:] * edges[:-1]), THRESHOLD + np.append(0, np.geomspace(0.01, 40, 200))
    gaussian, heavy = (
        (1 - HEAVY_FRACTION) / norm.sf(THRESHOLD),
        HEAVY_FRACTION * np.exp((THRESHOLD - snr) / HEAVY_SCALE),
    )
    noise_above, noise_density = gaussian * norm.sf(snr) + heavy, gaussian * norm.pdf(snr) + heavy / HEAVY_SCALE
    curves = {}
    for name, members in sky.triggers.groupby("classification"):
        n_noise = (~members["real"]).sum() / 2
        counts = np.histogram(members["snr"][members["real"]], edges)[0] + 0.1
        log_signals = np.polyval(np.polyfit(np.log(middles), np.log(counts / np.diff(edges)), 3), np.log(snr))
        noise_hz = n_noise / sky.livetime["livetime_s"].sum()
        curves[name] = snr, log_signals - np.log(n_noise * noise_density), noise_hz * noise_above
    return curves


def calibration_by_activity(triggers, column):
    """Of the magnetar classes' triggers with a p_astro of 0.5 to 0.9, inside storms and outside them."""
    chosen = triggers[triggers["classification"].str.startswith("SGR") & triggers[column].between(0.5, 0.9)]
    return chosen.groupby("inside").agg(triggers=("real", "size"), stated=(column, "mean"), real=("real", "mean"))
