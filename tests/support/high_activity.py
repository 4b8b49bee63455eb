"""Add a pulsar, a solar flare, an SAA rise or a magnetar's pulsating tail to a `Stage`, and flag its triggers."""

from dataclasses import replace

import numpy as np

from magnetrawl.config import HighActivity, SimulatedPulsar
from magnetrawl.simulate._high_activity import pulsar, saa_rise
from magnetrawl.simulate._population import draw_snr, magnetar_burst
from magnetrawl.simulate._pulses import LightCurve
from magnetrawl.simulate._transients import Burst
from magnetrawl.sky import ra_dec_deg, sun_direction
from magnetrawl.triggers import flag_high_activity
from tests.support.stage import matched


def passing(stage, bank, **settings):
    """The triggers that pass the vetoes, with their flags."""
    triggers = flag_high_activity(stage.search(bank, **settings)[0], HighActivity())
    return triggers[triggers["veto"].isna()]


def found_bursts(stage, triggers):
    """Return the injected bursts that have a trigger of their own, joined with that trigger."""
    return matched(stage.truth, triggers).query("found")


def span_met(stage):
    live = next(iter(stage.background.values())).live
    return live.starts[0], live.stops[-1]


def add_pulsar(stage, **settings):
    start_met, stop_met = span_met(stage)
    ra_deg, dec_deg = stage.visible_position((stop_met - start_met) / 2)
    source = SimulatedPulsar(name="test", ra_deg=ra_deg, dec_deg=dec_deg, **settings)
    stage.excesses += pulsar(source, stage.instrument, start_met, stop_met, stage.rng)[0]


def add_saa_rise(stage, *, at_start):
    ends_met = span_met(stage)[:: 1 if at_start else -1]
    stage.excesses.append(saa_rise(stage.background_hz(10), *ends_met, stage.rng))


def add_flare(stage, peak_s, spikes_s):
    """Add about a minute of slowly varying thermal emission from the Sun, with harder spikes on top."""
    sun = tuple(map(float, ra_dec_deg(sun_direction(stage.zero_met))))
    time_s = np.arange(0, 2 * peak_s, 0.1)
    slow_emission = LightCurve.of_rate(time_s, np.exp(-(((time_s - peak_s) / 25) ** 2)))
    stage.add(Burst("solar_flare", "Sun", *sun, stage.zero_met, slow_emission, -1, -7, 4), 150)
    for at_s in spikes_s:
        spike = LightCurve.pulses(0.5, 1, stage.rng)
        stage.add(Burst("solar_spike", "Sun", *sun, stage.zero_met + at_s, spike, -1, -4.5, 10), 20)
    stage.excesses, stage.transients = stage.excesses + stage.transients, []


def add_tail(stage, at_s, position, *, period_s, fading_s, snr):
    """The pulsating tail of a magnetar's flare. `snr` is that of its first pulse."""
    time_s = np.arange(0, span_met(stage)[1] - stage.zero_met - at_s, 0.02)
    rate = np.exp(-time_s / fading_s + 2 * np.cos(2 * np.pi * time_s / period_s))
    burst = magnetar_burst("test", *position, stage.zero_met + at_s, stage.rng)
    stage.add(replace(burst, light_curve=LightCurve.of_rate(time_s, rate)), snr)
    stage.excesses.append(stage.transients.pop())


def add_bursts(stage, times_s, position=None):
    """Magnetar bursts of SNR 7 to 40, most of them faint, from anywhere unless a position is given."""
    for at_s in times_s:
        stage.add_magnetar_burst(at_s, draw_snr(7, 40, stage.rng), position=position)
