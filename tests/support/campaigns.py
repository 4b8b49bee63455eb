"""Provide the measurements that the tests make on a small scale and `make validate` makes on a large one."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.stats import norm

from magnetrawl.config import Localization, Search
from magnetrawl.gbm import DETECTORS, Events, build_response, fold, nominal_edges_kev, nominal_rates_hz
from magnetrawl.search import Recording
from magnetrawl.search.background._rolling_fit import Background
from magnetrawl.search.data._counts import Counts
from magnetrawl.search.scan._scanner import Scanner
from magnetrawl.search.templates._prepared_bank import Templates
from magnetrawl.simulate._population import draw_snr, gamma_ray_burst, magnetar_burst
from magnetrawl.simulate._pulses import LightCurve
from magnetrawl.sky import random_directions, separation_deg, unit_vector
from magnetrawl.spectra import PHOTON_ENERGIES_KEV
from magnetrawl.spectra._models import PHOTON_EDGES_KEV
from magnetrawl.timing import Intervals
from magnetrawl.triggers import Localizer
from tests.support import twin
from tests.support.stage import GROUPS, NOON_MET, Stage, matched

EDGES_KEV = {name: nominal_edges_kev(name) for name in DETECTORS}


def _random_spectra(rng, count):
    """Half are Band spectra from the bank's ranges. Half are magnetar-like, from models that are not in the bank."""
    energy = PHOTON_ENERGIES_KEV
    for number in range(count):
        if number % 2:
            alpha = rng.uniform(-1.5, 3)
            yield twin.band(energy, alpha, rng.uniform(-5, -1.6), np.exp(rng.uniform(*np.log([10, 3000]))))
        elif number % 4:
            yield np.exp(-energy / rng.uniform(15, 60)) / energy
        else:
            yield energy**2 / np.expm1(np.minimum(energy / rng.uniform(4, 15), 500))


def bank_coverage(database, bank, earths, *, duration_s, seed=0):
    """For random signals at the detection limit, the best template's mean of Eq. 1 over that of a perfect template.

    The perfect template has the full 128 channels. There are 64 signals for each Earth, and the even ones are
    magnetar-like.
    """
    rng, response = np.random.default_rng(seed), build_response(database, EDGES_KEV)
    group = np.concatenate([GROUPS.of_channel(*item) for item in EDGES_KEV.items()])
    used = group < len(GROUPS)
    background = np.concatenate([nominal_rates_hz(*item) for item in EDGES_KEV.items()])[used] * duration_s
    signal_hz = np.asarray(Templates.of(bank, GROUPS, EDGES_KEV, Search()).signal_hz[duration_s], float)
    weights = np.log1p(signal_hz / GROUPS.nominal_rates_hz)[:, group[used]]
    ratios = []
    for earth in earths:
        directions = random_directions(rng, 60)
        directions = directions[separation_deg(directions, earth) > 67][:8]
        photons = np.array(list(_random_spectra(rng, 8))) * np.diff(PHOTON_EDGES_KEV)
        counts = np.asarray(fold(response, photons / photons.sum(1, keepdims=True), directions, earth), float)
        signals = counts.reshape(-1, len(used))[:, used].clip(min=0)
        signals *= 7 / np.sqrt((signals**2 / background).sum(1, keepdims=True))
        ideal = [twin.eq1(background + signal, background, signal) for signal in signals]
        ratios += list((signals @ weights.T / np.sqrt(weights**2 @ background)).max(1) / ideal)
    return np.array(ratios)


def _noise_trials(bank, boxcar, chunk_s, rng):
    """Eq. 1 in Poisson noise, (seconds, boxcars, templates), and a function that calibrates some of these trials."""
    settings, bins_per_s = Search(durations_s=[boxcar.duration_s]), boxcar.bins_per_s
    templates = Templates.of(bank, GROUPS, EDGES_KEV, settings)
    live = Intervals.of(NOON_MET, NOON_MET + chunk_s)
    pieces = [Events(name, np.empty(0), np.empty(0, int), live, edges) for name, edges in EDGES_KEV.items()]
    recording, margin_s = Recording(pieces, GROUPS), 45 if boxcar.duration_s > 0.1 else 15
    drawn = rng.poisson(GROUPS.nominal_rates_hz / bins_per_s, (chunk_s * bins_per_s + 1, len(GROUPS)))
    counts = Counts(NOON_MET * bins_per_s, bins_per_s, np.cumsum(drawn, axis=0, dtype=np.int32))
    scanner = Scanner(recording, counts, Background(recording, counts, settings), templates, settings)
    weights = np.asarray(scanner.weights(boxcar, NOON_MET + chunk_s // 2))[:96]
    seconds_met = np.arange(NOON_MET + margin_s, NOON_MET + chunk_s - margin_s)
    centre_bins = seconds_met[:, None] * bins_per_s + np.arange(0, bins_per_s, boxcar.stride_bins)
    observed = scanner.observe(boxcar, centre_bins.ravel())
    raw = (observed.counts - observed.background) @ weights.T / np.sqrt(observed.background @ weights.T**2)

    def snr(second, chosen):
        """The search's SNR for the chosen (boxcars, templates) of one second."""
        position, template = np.nonzero(chosen)
        rows = second * centre_bins.shape[1] + position
        return scanner.calibrated(boxcar, centre_bins.ravel()[rows], observed[rows], template)["snr"]

    return raw.reshape(*centre_bins.shape, -1), snr


def noise_exceedances(bank, boxcar, levels, *, chunk_s, seed=0):
    """The fraction of trials in Poisson noise whose SNR exceeds each level, (seconds, levels).

    The trials of one second share their counts, so only the scatter between seconds tells the error.
    """
    rng = np.random.default_rng(seed)
    raw, snr = _noise_trials(bank, boxcar, chunk_s, rng)
    fractions = []
    for second, trials in enumerate(raw):
        # Calibration is slow, so it gets few of the common trials and most of the rare ones, weighted to make up.
        probability = np.minimum(0.001 * np.exp(1.5 * trials.clip(min=0)), 1)
        chosen = rng.uniform(size=trials.shape) < probability
        fractions.append(1 / probability[chosen] @ (snr(second, chosen)[:, None] > levels) / trials.size)
    return np.array(fractions)


def noise_quantiles(bank, boxcar, *, chunks, chunk_s, seed=0):
    """The Gaussian σ that matches how often the search's SNR exceeds each level in Poisson noise.

    The background is estimated and the drift corrected as in the search. Each template is a separate trial.
    """
    rng, bulk, tail, trials = np.random.default_rng(seed), [], [], 0
    for _ in range(chunks):
        raw, snr = _noise_trials(bank, boxcar, chunk_s, rng)
        trials += raw.size
        # Calibrating every trial would take hours, so a random few give the bulk and all the high ones give the tail.
        for kept, chosen in ((bulk, rng.uniform(size=raw.shape) < 0.1), (tail, raw > 3.6)):
            for second in np.flatnonzero(chosen.any((1, 2)))[:: 1 if kept is tail else 40]:
                kept += list(snr(second, chosen[second]))
    levels = {level: np.mean(np.array(bulk) > level) for level in (0, 1, 2, 3)}
    levels |= {level: np.sum(np.array(tail) > level) / trials for level in (4, 4.5)}
    return pd.Series({level: norm.isf(probability) for level, probability in levels.items()})


def localize_injections(stage, database, bank, **settings):
    """Search a stage, and set each injected burst beside its trigger's localization."""
    detections, cutouts = stage.search(bank)
    localize = Localizer(database, bank, GROUPS, Localization(**settings), seed=0)
    both = matched(stage.truth, detections.reset_index(names="row"))
    rows = []
    for burst in both[both["found"]].to_dict("records"):
        localized = localize(detections.loc[burst["row"]], cutouts[burst["row"]])
        position, summary = unit_vector(burst["ra"], burst["dec"]), localized.summary
        offset_deg = separation_deg(position, unit_vector(summary["ra_max"], summary["dec_max"]))
        rows.append(burst | summary | {"level": localized.skymap.credible_level(position), "offset_deg": offset_deg})
    return pd.DataFrame(rows)


def mixed_bursts(database, count, seed):
    """Magnetar bursts and a few gamma-ray bursts of SNR 9 to 100, all over the visible sky."""
    stage = Stage.simulated(database, 8 * count + 40, seed=seed, start_met=NOON_MET + 86400 * 3 * seed + 1700 * seed)
    at_s = 12
    for number in range(count):
        snr = np.exp(stage.rng.uniform(*np.log([9, 100])))
        if number % 5 == 4:
            stage.add(gamma_ray_burst("test", *stage.visible_position(at_s), stage.zero_met + at_s, stage.rng), snr)
            at_s += 25
        else:
            stage.add_magnetar_burst(at_s, snr)
            at_s += 3.7
    return stage


def storm(database, seed, *, bursts=60, seconds=120):
    """Bursts of SNR 9 to 300 from one position, a third of them starting just 0.3 s after the last has ended."""
    stage = Stage.simulated(database, seconds + 60, seed=seed, start_met=NOON_MET + 900 * seed)
    position, at_s = stage.visible_position(seconds / 2 + 30), 30
    waits_s = stage.rng.exponential(size=bursts) * (np.arange(bursts) % 3 > 0)
    for wait_s in waits_s * (seconds - 0.55 * bursts) / waits_s.sum():
        burst = stage.add_magnetar_burst(at_s, np.exp(stage.rng.uniform(*np.log([9, 300]))), position=position)
        at_s += burst.light_curve.length_s + 0.3 + wait_s
    return stage


def artefact_triggers(database, bank, kind, count, seed=0):
    """Return the triggers caused by instrumental artefacts of one kind, with SNRs of 7 to 60."""
    spacing_s = 7 if kind == "particles" else 2.5
    stage = Stage.simulated(database, spacing_s * count + 20, seed=seed, start_met=NOON_MET + 900 * seed)
    for number in range(count):
        stage.add_nuisance(kind, 10 + spacing_s * number, draw_snr(7, 60, stage.rng))
    return stage.search(bank)[0]


def step_triggers(database, bank, count, seed=0):
    """The triggers that large occultation steps give. Drift correction alone suppresses most steps."""
    found = []
    for number in range(count):
        stage = Stage.simulated(
            database, 80, seed=seed + number, start_met=NOON_MET + 300 * number, detectors=DETECTORS[::2]
        )
        stage.add_nuisance("occultation_step", 40, stage.rng.uniform(50, 300))
        found.append(stage.search(bank, durations_s=Search().durations_s[13:])[0])
    return pd.concat(found)


def trigger_table(rng, *, days, slides, classes, threshold=6.3):
    """Triggers drawn without the package, with their truth. `classes` gives signals and noise triggers a day.

    Signals are Euclidean with unit noise added, and a tenth of the noise has a heavy tail.
    """
    parts = []
    for name, (signals_per_day, noise_per_day) in classes.items():
        true_snr = 3 * (1 + rng.pareto(1.5, rng.poisson(signals_per_day * days * (threshold / 3) ** 1.5)))
        parts.append(pd.DataFrame({"snr": rng.normal(true_snr), "slide": 0, "real": True, "classification": name}))
        for slide in range(slides + 1):
            gaussian = norm.isf(rng.uniform(size=rng.poisson(0.9 * noise_per_day * days)) * norm.sf(threshold))
            heavy = threshold + rng.exponential(0.8, rng.poisson(0.1 * noise_per_day * days))
            parts.append(
                pd.DataFrame({"snr": np.append(gaussian, heavy), "slide": slide, "real": False, "classification": name})
            )
    livetime = pd.DataFrame({"livetime_s": [days * 86400], "slid_livetime_s": [slides * days * 86400]})
    return pd.concat(parts, ignore_index=True).query("snr >= @threshold").assign(veto=None), livetime


def calibration(triggers):
    """Tabulate, in two ranges of p_astro, the triggers' number, mean p_astro, real fraction and its binomial error."""
    ranges = triggers.groupby(pd.cut(triggers["pastro"], [0.5, 0.9, 1]))
    table = ranges.agg(triggers=("real", "size"), pastro=("pastro", "mean"), real=("real", "mean"))
    return table.assign(error=np.sqrt(table["pastro"] * (1 - table["pastro"]) / table["triggers"]))


def short_grb_triggers(database, bank, count, seed):
    """Hard bursts of SNR 8 to 150 beside their triggers. From some directions they light all NaI almost alike."""
    stage = Stage.simulated(database, 2.5 * count + 20, seed=seed, start_met=NOON_MET + 900 * seed)
    for at_s in 10 + 2.5 * np.arange(count):
        burst = gamma_ray_burst("test", *stage.visible_position(at_s), stage.zero_met + at_s, stage.rng)
        stage.add(replace(burst, light_curve=LightCurve.pulses(0.1, 1, stage.rng)), draw_snr(8, 150, stage.rng))
    return matched(stage.truth, stage.search(bank)[0]).query("found")


def shortcut_losses(database, bank, count, seed):
    """Bursts near the threshold, of every duration and spectrum, searched as usual and with no shortcut.

    The last column is the SNR of a burst's mean counts in the channel groups, over that in all the channels.
    """
    rng = np.random.default_rng(seed)
    t90s_s = np.exp(rng.uniform(*np.log([0.003, 6]), count))
    starts_s = 15 + np.cumsum(np.append(0, 1 + 3 * t90s_s))
    stage = Stage.simulated(database, round(starts_s[-1]) + 15, seed=seed, start_met=NOON_MET + 900 * seed)
    fractions = []
    for number, (at_s, t90_s) in enumerate(zip(starts_s, t90s_s, strict=False)):
        draw = gamma_ray_burst if number % 2 else magnetar_burst
        burst = draw("test", *stage.visible_position(at_s), stage.zero_met + at_s, rng)
        transient = stage.add(replace(burst, light_curve=LightCurve.pulses(t90_s, 1, rng)), rng.uniform(6, 8))
        signal = np.concatenate(list(transient.counts.values()))
        group = np.concatenate([GROUPS.of_channel(*item) for item in stage.instrument.edges_kev.items()])
        background = np.concatenate([nominal_rates_hz(*item) for item in stage.instrument.edges_kev.items()]) * t90_s
        signal, background, group = (array[group < len(GROUPS)] for array in (signal, background, group))
        grouped = np.bincount(group, signal), np.bincount(group, background)
        fractions.append(
            np.sqrt(twin.eq2(sum(grouped), *grouped[::-1]) / twin.eq2(signal + background, background, signal))
        )
    events = stage.events()
    fast = matched(stage.truth, stage.search(bank, events)[0])
    exhaustive = matched(stage.truth, stage.search(bank, events, filter="exhaustive")[0])
    return fast[["found"]].assign(found_exhaustively=exhaustive["found"], share_of_128_channel_snr=fractions)
