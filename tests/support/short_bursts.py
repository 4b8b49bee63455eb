"""Provide real background events, with and without bursts of under a millisecond, to test the boxcars below 3 ms."""

import numpy as np
import pandas as pd
from astropy.io import fits
from scipy.stats import norm

from magnetrawl.config import Search
from magnetrawl.gbm import read_tte
from magnetrawl.records import SHORT_BINS_PER_S, Boxcar, is_short_binning
from magnetrawl.search import Recording, Scanner, Templates
from magnetrawl.search.scan._short_boxcars import ShortScanner
from magnetrawl.search.scan._short_photons import ShortPhotons
from magnetrawl.simulate._orbit import survey_attitude
from magnetrawl.simulate._pulses import LightCurve
from magnetrawl.simulate._transients import Burst
from magnetrawl.timing import Intervals
from tests.support.official_bursts import load_cases
from tests.support.stage import GRB_MET, GROUPS, Stage

ON = {"shortest_duration_s": 0.00025}
BURSTS_S = {"bn131229277": (-3, 40), "bn190525032": (-5, 40), "bn161218356": (-5, 60), "bn080916009": (-5, 150)}
"""What is left out around each trigger. The shared dead time was chosen on the first set alone."""


def quiet_stage(database, real_data, name):
    """The events of a trigger's files without its burst. The attitude is made up, as some have none."""
    paths = sorted(real_data.glob(f"gbm/{name}*/glg_tte_*"))
    burst = Intervals.of(*BURSTS_S[name]).shifted(fits.getval(paths[0], "TRIGTIME"))
    events = {path.name[8:10]: read_tte(path, path.name[8:10]).during(~burst) for path in paths}
    attitude = survey_attitude(np.arange(-300.0, 600) + round(burst.starts[0]))
    return Stage(database, events, attitude, np.random.default_rng(0))


def passing_short_triggers(stage, bank, slides, **settings):
    """Return the number of unvetoed short triggers and the live time, first on-time and then for all time slides."""
    found, _ = stage.search(bank, list(stage.background.values()), slides, **ON | settings)
    slide = found["slide"][found["veto"].isna() & is_short_binning(found["search_binning"])]
    return np.array([(slide == 0).sum(), stage.livetimes_s[0], (slide > 0).sum(), sum(stage.livetimes_s[1:])])


def with_official_bursts(stage, real_data, fluences, length_s, *, start_s=45, step_s=1.0, seed=1):
    """Put plateaus into the events of `Stage.real`, through the official responses. Gives the events and the times."""
    cases, rng = load_cases(real_data), np.random.default_rng(seed)
    times_s = start_s + 10 + step_s * (np.arange(len(fluences)) + 0.01 * rng.random(len(fluences)))
    unit, _ = cases.burst(1, None)
    counts = {name: unit(name) for name in stage.background}
    bursts = [
        (lambda name, fluence=fluence: fluence * counts[name], cases.flat(time_s, length_s))
        for fluence, time_s in zip(fluences, times_s, strict=True)
    ]
    span_s = start_s, times_s[-1] + 10
    events = []
    for name, (time_s, channel) in cases.events_with(bursts, *span_s, seed=seed).items():
        own = stage.background[name].between(*np.add(span_s, GRB_MET))
        events.append(type(own)(**vars(own) | {"met": own.met[:0], "channel": own.channel[:0]}))
        events[-1] = events[-1].plus([GRB_MET + time_s], [channel.astype(own.channel.dtype)])
    return events, GRB_MET + times_s + length_s / 2


def add_flash(stage, at_s, length_s, fluence):
    """Add a plateau with a magnetar's spectrum from the open sky, of so many erg/cm²."""
    plateau = LightCurve.of_rate(np.linspace(0, length_s, 20), np.ones(20))
    burst = Burst("magnetar", "test", *stage.visible_position(at_s), stage.zero_met + at_s, plateau, -1, -10, 30)
    stage.transients.append(stage.instrument.observe(burst, stage.background_hz(at_s), fluence_erg_cm2=fluence))


def passing_at(found, times_met, within_s=0.01):
    """The trigger that passes the vetoes at each of some increasing times, or a row of nulls."""
    passed = found[found["veto"].isna()].reset_index(names="row").assign(time=lambda rows: rows["met"])
    return pd.merge_asof(pd.DataFrame({"time": times_met}), passed, on="time", direction="nearest", tolerance=within_s)


def true_sigma_of_short_boxcar(stage, bank, duration_s, draws, seed=0):
    """The Gaussian σ that Poisson noise exceeds as often as the threshold, with one template, and its error.

    Each draw is a boxcar of events that go through the shared dead time and the measurement. Their rates are tilted
    to those of a burst at the threshold, and the likelihood ratio undoes that exactly.
    """
    rng, settings, met = np.random.default_rng(seed), Search(**ON), stage.zero_met + 15
    recording = Recording(list(stage.background.values()), GROUPS)
    templates = Templates.of(bank, GROUPS, recording.edges_kev(recording.any_live), settings)
    scanner = Scanner.around(met, met + 1, recording, templates, settings, context_s=20)
    boxcar = Boxcar.of(duration_s, 1 / SHORT_BINS_PER_S)
    mean = scanner.background.rates(duration_s).rate_hz[met - scanner.background.first_met].astype(float) * duration_s
    steps = np.arange(1, SHORT_BINS_PER_S // (2 * boxcar.width_bins)) * 2 * boxcar.width_bins
    centre_bins, probabilities = met * SHORT_BINS_PER_S + steps, []
    for _ in range(-(-draws // len(steps))):
        template = rng.choice(rng.choice(len(bank.alpha), 20), len(steps))
        tilt = scanner.weights(boxcar, met, template).astype(float)
        counts = rng.poisson(mean * np.exp(tilt))
        draw, group = np.divmod(np.repeat(np.arange(counts.size), counts.ravel()), len(GROUPS))
        ticks = (boxcar.first_bins(steps)[draw] + boxcar.width_bins * rng.random(len(draw))) * 512
        photons = ShortPhotons.of_keys(np.sort(ticks.astype(int) << 16 | group), met, met + 1, len(GROUPS), 3e-6)
        short = ShortScanner.within(scanner, photons)
        snr = short.calibrated(boxcar, centre_bins, short.observe(boxcar, centre_bins), template)["snr"]
        probabilities.append(np.exp((mean * np.expm1(tilt) - counts * tilt).sum(1)) * (snr >= settings.threshold_sigma))
    sigma = norm.isf(np.mean(probabilities))
    return sigma, np.std(probabilities) / np.sqrt(np.size(probabilities)) / norm.pdf(sigma)
