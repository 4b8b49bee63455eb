"""Simulate periods of high activity: bright pulsars, and the background rise near the South Atlantic Anomaly (SAA).

The truth table lists what was simulated, for comparison with what the search finds.
"""

from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Any

import numpy as np

from magnetrawl.config import SimulatedPulsar
from magnetrawl.simulate._population import CUTOFF_BETA
from magnetrawl.simulate._pulses import LightCurve
from magnetrawl.simulate._transients import Burst, Instrument, Transient
from magnetrawl.sky import unit_vector
from magnetrawl.spectra import band_photons, energy_erg
from magnetrawl.timing import utc_from_met

_CRAB_BAND_KEV, _CRAB_ERG_CM2_S = (15.0, 50.0), 1.3e-8
"""The energy band in which a pulsar's flux is given in units of the Crab, and the Crab's flux in that band."""
_PULSAR_ALPHA, _PULSAR_EPEAK_KEV = -0.8, 22.0
"""The photon index and the peak energy of a pulsar's spectrum, which is a cut-off power law."""
_PULSE_CONCENTRATION, _INTERPULSE_RATIO, _PULSE_SCATTER = 4.0, 0.3, 0.2
"""A pulse's sharpness (the κ of a von Mises profile), the interpulse's height relative to the main pulse, and the σ of
the logarithm of the pulse heights.
"""
_STEPS_PER_CYCLE, _LONGEST_STEP_S = 50, 0.1
"""A pulsar's light curve is sampled this many times in each period, but with steps no longer than the second value."""
_FIXED_ATTITUDE_S = 20
"""Fermi's attitude, and so the detectors' response, is taken as constant for this long."""
_RISE_STEP_S, _FLICKER_S, _FLICKER_AMPLITUDE = 0.25, 3.0, 0.04
"""The time step of an SAA rise's light curve, and the time scale and fractional amplitude of its random flicker."""


def _truth_row(kind: str, met: float, t90_s: float | None, **more: Any) -> dict[str, Any]:
    """Return a row of the truth table for a pulse or an SAA rise, which has no expected SNR."""
    return {"kind": kind, "trigtime": utc_from_met(met), "met": met, "expected_snr": None, "t90": t90_s, **more}


def _pulse_shape(phase: np.ndarray) -> np.ndarray:
    """Return the pulse profile, with a mean of one: a main pulse at integer phases and a weaker interpulse between."""
    cosine = np.cos(2 * np.pi * phase)
    shape = np.exp(_PULSE_CONCENTRATION * cosine) + _INTERPULSE_RATIO * np.exp(-_PULSE_CONCENTRATION * cosine)
    return shape / (1 + _INTERPULSE_RATIO) / np.i0(_PULSE_CONCENTRATION)


def pulsar(
    source: SimulatedPulsar, instrument: Instrument, start_met: float, stop_met: float, rng: np.random.Generator
) -> tuple[list[Transient], list[dict[str, Any]]]:
    """Simulate a pulsar while it is not occulted. Return its emission, and a row of the truth table for each pulse.

    The emission is split into transients of 20 s, so that each can use the response at a single attitude.
    """
    photons = np.asarray(band_photons(_PULSAR_ALPHA, CUTOFF_BETA, _PULSAR_EPEAK_KEV))
    photons_cm2_s = source.flux_crab * _CRAB_ERG_CM2_S / float(energy_erg(photons, _CRAB_BAND_KEV))
    peaks_met = np.arange(start_met - rng.uniform(0, source.period_s), stop_met + source.period_s, source.period_s)
    # With this mean of their logarithm, the heights average one.
    heights = rng.lognormal(-(_PULSE_SCATTER**2) / 2, _PULSE_SCATTER, len(peaks_met))
    step_s = min(source.period_s / _STEPS_PER_CYCLE, _LONGEST_STEP_S)
    source_columns = {"source": source.name, "ra": source.ra_deg, "dec": source.dec_deg, "epeak": _PULSAR_EPEAK_KEV}
    pieces, truth = [], []
    for first_met, last_met in pairwise([*np.arange(start_met, stop_met, _FIXED_ATTITUDE_S), stop_met]):
        if not instrument.attitude.at((first_met + last_met) / 2).sees(unit_vector(source.ra_deg, source.dec_deg)):
            continue
        met = np.linspace(first_met, last_met, int((last_met - first_met) / step_s) + 2)
        pulsed = _pulse_shape((met - peaks_met[0]) / source.period_s) * np.interp(met, peaks_met, heights)
        rate = 1 - source.pulsed_share + source.pulsed_share * pulsed
        light_curve, spectrum = LightCurve.of_rate(met, rate), (_PULSAR_ALPHA, CUTOFF_BETA, _PULSAR_EPEAK_KEV)
        burst = Burst("pulsar", source.name, source.ra_deg, source.dec_deg, first_met, light_curve, *spectrum)
        # `photons` is normalized to one photon per cm², so `photons_cm2_s` scales it to the pulsar's flux.
        counts = instrument.area_cm2(burst, photons) * photons_cm2_s * np.trapezoid(rate, met)
        pieces.append(Transient(first_met, light_curve, dict(zip(instrument.edges_kev, counts, strict=True)), {}))
        inside = peaks_met[(peaks_met >= first_met) & (peaks_met < last_met)]
        truth += [_truth_row("pulsar", peak_met, source.period_s / 2, **source_columns) for peak_met in inside]
    return pieces, truth


def _flicker(steps: int, rng: np.random.Generator) -> np.ndarray:
    """Draw smooth Gaussian noise with unit variance."""
    kernel = np.hanning(round(2 * _FLICKER_S / _RISE_STEP_S))
    return np.convolve(rng.normal(size=steps + len(kernel) - 1), kernel / np.linalg.norm(kernel), "valid")


def _particle_spectra_hz(background_hz: Mapping[str, np.ndarray], rng: np.random.Generator) -> Iterator[np.ndarray]:
    """Yield each detector's spectrum of trapped particles: about its background, but weaker in the lowest channels."""
    for rates_hz in background_hz.values():
        yield rates_hz * rng.uniform(0.8, 1.2) * np.minimum(np.arange(len(rates_hz)) / 20, 1)


def saa_rise(
    background_hz: Mapping[str, np.ndarray], end_met: float, other_end_met: float, rng: np.random.Generator
) -> Transient:
    """Simulate an SAA rise: a flickering particle rate that grows to 1–4 times the usual background at `end_met`."""
    first_met, last_met = sorted((end_met, other_end_met))
    met = np.arange(first_met, last_met + _RISE_STEP_S, _RISE_STEP_S)
    height, scale_s = rng.uniform(1, 4), rng.uniform(20, 60)
    rate = height * np.exp(-abs(met - end_met) / scale_s + _FLICKER_AMPLITUDE * _flicker(len(met), rng))
    spectra = [rates_hz * np.trapezoid(rate, met) for rates_hz in _particle_spectra_hz(background_hz, rng)]
    counts = dict(zip(background_hz, spectra, strict=True))
    return Transient(first_met, LightCurve.of_rate(met, rate), counts, _truth_row("saa_ramp", end_met, None))
