"""Simulate the nuisance signals that can cause false triggers in GBM.

Four are artefacts of the instrument or its orbit, and the other two are solar flares and terrestrial gamma-ray flashes.
Each function in `NUISANCES` takes the instrument, a start time, the background rates at that time, the SNR to scale the
signal to, and a random generator.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from magnetrawl.gbm import NAI
from magnetrawl.simulate._pulses import LightCurve
from magnetrawl.simulate._transients import Burst, Instrument, Transient
from magnetrawl.sky import normalized, ra_dec_deg, random_directions, sun_direction
from magnetrawl.timing import utc_from_met

Rates = Mapping[str, np.ndarray]
Generator = np.random.Generator


def _log_uniform(low: float, high: float, rng: Generator) -> float:
    """Draw a number whose logarithm is uniformly distributed."""
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _artefact(
    kind: str,
    instrument: Instrument,
    start_met: float,
    light_curve: LightCurve,
    counts: Rates,
    rates: Rates,
    snr: float,
) -> Transient:
    """Make a transient from a pattern of counts in each detector's channels, scaled to this SNR."""
    pattern = np.array([counts[name] for name in instrument.edges_kev])
    pattern *= instrument.scale_for_snr(pattern, light_curve, rates, snr)
    transient = instrument.transient(start_met, light_curve, pattern, rates, kind=kind)
    # No template is meant to match an artefact, so an artefact has no expected SNR.
    return replace(transient, truth={**transient.truth, "expected_snr": None})


def spike(instrument: Instrument, start_met: float, rates: Rates, snr: float, rng: Generator) -> Transient:
    """Simulate a phosphorescence spike: soft events in one NaI detector after a heavy cosmic ray has struck it."""
    struck, softness_kev = rng.choice([name for name in instrument.edges_kev if name in NAI]), rng.uniform(3, 12)
    counts = {
        name: -np.diff(np.exp(-edges / softness_kev)) * (name == struck) for name, edges in instrument.edges_kev.items()
    }
    return _artefact(
        "spike",
        instrument,
        start_met,
        LightCurve.pulses(_log_uniform(0.002, 0.2, rng), count=1, rng=rng),
        counts,
        rates,
        snr,
    )


def timing_glitch(instrument: Instrument, start_met: float, rates: Rates, snr: float, rng: Generator) -> Transient:
    """Simulate a timing glitch: background events with wrong times, which pile up in one interval in all detectors."""
    light_curve = LightCurve.of_rate(np.linspace(0, _log_uniform(0.005, 0.2, rng), 50), np.ones(50))
    # The misplaced events have the background's spectrum, so the rates also serve as the pattern of counts.
    return _artefact("timing_glitch", instrument, start_met, light_curve, rates, rates, snr)


def particles(instrument: Instrument, start_met: float, rates: Rates, snr: float, rng: Generator) -> Transient:
    """Simulate precipitating electrons, whose bremsstrahlung reaches all detectors about equally."""
    # The counts above an energy E fall as a power law in E + 40 keV, and each detector's brightness varies by 10%.
    index, brightness = rng.uniform(0.2, 1.2), rng.uniform(0.9, 1.1, len(instrument.edges_kev))
    counts = {
        name: -np.diff((edges + 40) ** -index) * scale
        for (name, edges), scale in zip(instrument.edges_kev.items(), brightness, strict=True)
    }
    return _artefact(
        "particles",
        instrument,
        start_met,
        LightCurve.pulses(_log_uniform(0.02, 3, rng), count=1, rng=rng),
        counts,
        rates,
        snr,
    )


def _position(direction: np.ndarray) -> tuple[float, float]:
    """Convert a J2000 unit vector to right ascension and declination in degrees."""
    ra_deg, dec_deg = ra_dec_deg(direction)
    return float(ra_deg), float(dec_deg)


def _toward_earth(instrument: Instrument, met: float, radius_fraction: float, rng: Generator) -> tuple[float, float]:
    """Draw a sky position (RA, Dec in degrees) at this fraction of the Earth's angular radius from its centre."""
    pointing = instrument.attitude.at(met)
    sideways = normalized(np.cross(pointing.earth_j2000, random_directions(rng, 1)[0]))
    angle = np.radians(pointing.earth_radius_deg * radius_fraction)
    return _position(np.cos(angle) * pointing.earth_j2000 + np.sin(angle) * sideways)


def occultation_step(instrument: Instrument, start_met: float, rates: Rates, snr: float, rng: Generator) -> Transient:
    """Simulate a steady source that rises or sets at the Earth's limb. The rate does not step back within the data."""
    time_s = np.linspace(instrument.attitude.met[0], instrument.attitude.met[-1], 4000) - start_met
    visibility = (1 + rng.choice([-1, 1]) * np.tanh(time_s / rng.uniform(0.3, 3))) / 2
    light_curve = LightCurve.of_rate(time_s, visibility)
    # The source lies just outside the Earth's limb. Its short burst serves only to give the pattern of counts.
    position = _toward_earth(instrument, start_met, 1.01, rng)
    source = Burst(
        "occultation_step",
        "steady source",
        *position,
        start_met,
        LightCurve.pulses(t90_s=1, count=1, rng=rng),
        alpha=-1.5,
        beta=-3,
        epeak_kev=rng.uniform(8, 50),
    )
    counts = instrument.observe(source, rates, snr=snr).counts
    step = _artefact(source.kind, instrument, start_met + time_s[0], light_curve, counts, rates, snr)
    return replace(step, truth={**step.truth, "met": start_met, "trigtime": utc_from_met(start_met), "t90": None})


def solar_flare(instrument: Instrument, start_met: float, rates: Rates, snr: float, rng: Generator) -> Transient | None:
    """Simulate a solar flare, or return None if the Earth occults the Sun."""
    sun, light_curve = sun_direction(start_met), LightCurve.pulses(rng.uniform(4, 10), rng.choice([1, 2]), rng)
    flare = Burst(
        "solar_flare",
        "Sun",
        *_position(sun),
        start_met,
        light_curve,
        alpha=-1,
        beta=rng.uniform(-7, -4.5),
        epeak_kev=rng.uniform(5, 8),
    )
    return instrument.observe(flare, rates, snr=snr) if instrument.attitude.at(start_met).sees(sun) else None


def terrestrial_flash(instrument: Instrument, start_met: float, rates: Rates, snr: float, rng: Generator) -> Transient:
    """Simulate a terrestrial gamma-ray flash (TGF): a hard pulse shorter than 1 ms from the Earth's disk."""
    position = _toward_earth(instrument, start_met, rng.uniform(0, 0.7), rng)
    light_curve = LightCurve.pulses(_log_uniform(2e-4, 1e-3, rng), count=1, rng=rng)
    # Dead time limits the SNR of such a brief flash.
    return instrument.observe(
        Burst("tgf", "Earth", *position, start_met, light_curve, alpha=-1, beta=-4, epeak_kev=7000),
        rates,
        snr=min(snr, 30),
    )


LONGEST_NUISANCE_S = 25
"""The time that is reserved for each nuisance signal, so that it overlaps no other transient."""
NUISANCES: dict[str, Callable[[Instrument, float, Rates, float, Generator], Transient | None]] = {
    "spike": spike,
    "timing_glitch": timing_glitch,
    "particles": particles,
    "occultation_step": occultation_step,
    "solar_flare": solar_flare,
    "tgf": terrestrial_flash,
}
