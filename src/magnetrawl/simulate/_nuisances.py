"""What else makes GBM's rates jump: four faults of the instrument and its orbit, solar flares and terrestrial flashes.

Each function takes the instrument, a start time, the background there, an expected SNR and a generator.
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
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _fault(
    kind: str,
    instrument: Instrument,
    start_met: float,
    light_curve: LightCurve,
    counts: Rates,
    rates: Rates,
    snr: float,
) -> Transient:
    pattern = np.array([counts[name] for name in instrument.edges_kev])
    pattern *= instrument.scale_for_snr(pattern, light_curve, rates, snr)
    transient = instrument.transient(start_met, light_curve, pattern, rates, kind=kind)
    # No template is meant to find a fault, so it has no expected SNR to be judged by.
    return replace(transient, truth={**transient.truth, "expected_snr": None})


def spike(instrument: Instrument, start_met: float, rates: Rates, snr: float, rng: Generator) -> Transient:
    """Phosphorescence: soft pulses in one NaI after a heavy cosmic ray."""
    struck, softness_kev = rng.choice([name for name in instrument.edges_kev if name in NAI]), rng.uniform(3, 12)
    counts = {
        name: -np.diff(np.exp(-edges / softness_kev)) * (name == struck) for name, edges in instrument.edges_kev.items()
    }
    return _fault(
        "spike", instrument, start_met, LightCurve.pulses(_log_uniform(0.002, 0.2, rng), 1, rng), counts, rates, snr
    )


def timing_glitch(instrument: Instrument, start_met: float, rates: Rates, snr: float, rng: Generator) -> Transient:
    """Ordinary events with wrong times, piled onto one interval in every detector."""
    light_curve = LightCurve.of_rate(np.linspace(0, _log_uniform(0.005, 0.2, rng), 50), np.ones(50))
    return _fault("timing_glitch", instrument, start_met, light_curve, rates, rates, snr)


def particles(instrument: Instrument, start_met: float, rates: Rates, snr: float, rng: Generator) -> Transient:
    """Precipitating electrons, whose bremsstrahlung reaches all detectors about equally."""
    index, brightness = rng.uniform(0.2, 1.2), rng.uniform(0.9, 1.1, len(instrument.edges_kev))
    counts = {
        name: -np.diff((edges + 40) ** -index) * scale
        for (name, edges), scale in zip(instrument.edges_kev.items(), brightness, strict=True)
    }
    return _fault(
        "particles", instrument, start_met, LightCurve.pulses(_log_uniform(0.02, 3, rng), 1, rng), counts, rates, snr
    )


def _position(direction: np.ndarray) -> tuple[float, float]:
    ra_deg, dec_deg = ra_dec_deg(direction)
    return float(ra_deg), float(dec_deg)


def _toward_earth(instrument: Instrument, met: float, share_of_radius: float, rng: Generator) -> tuple[float, float]:
    pointing = instrument.attitude.at(met)
    sideways = normalized(np.cross(pointing.earth_j2000, random_directions(rng, 1)[0]))
    angle = np.radians(pointing.earth_radius_deg * share_of_radius)
    return _position(np.cos(angle) * pointing.earth_j2000 + np.sin(angle) * sideways)


def occultation_step(instrument: Instrument, start_met: float, rates: Rates, snr: float, rng: Generator) -> Transient:
    """A steady source rises over the Earth's limb, or sets, and stays so for as long as the attitude is known."""
    time_s = np.linspace(instrument.attitude.met[0], instrument.attitude.met[-1], 4000) - start_met
    shining = (1 + rng.choice([-1, 1]) * np.tanh(time_s / rng.uniform(0.3, 3))) / 2
    light_curve = LightCurve.of_rate(time_s, shining)
    position = _toward_earth(instrument, start_met, 1.01, rng)
    source = Burst(
        "occultation_step",
        "steady source",
        *position,
        start_met,
        LightCurve.pulses(1, 1, rng),
        -1.5,
        -3,
        rng.uniform(8, 50),
    )
    counts = instrument.observe(source, rates, snr=snr).counts
    step = _fault(source.kind, instrument, start_met + time_s[0], light_curve, counts, rates, snr)
    return replace(step, truth={**step.truth, "met": start_met, "trigtime": utc_from_met(start_met), "t90": None})


def solar_flare(instrument: Instrument, start_met: float, rates: Rates, snr: float, rng: Generator) -> Transient | None:
    """None at night."""
    sun, light_curve = sun_direction(start_met), LightCurve.pulses(rng.uniform(4, 10), rng.choice([1, 2]), rng)
    flare = Burst(
        "solar_flare", "Sun", *_position(sun), start_met, light_curve, -1, rng.uniform(-7, -4.5), rng.uniform(5, 8)
    )
    return instrument.observe(flare, rates, snr=snr) if instrument.attitude.at(start_met).sees(sun) else None


def terrestrial_flash(instrument: Instrument, start_met: float, rates: Rates, snr: float, rng: Generator) -> Transient:
    position = _toward_earth(instrument, start_met, rng.uniform(0, 0.7), rng)
    light_curve = LightCurve.pulses(_log_uniform(2e-4, 1e-3, rng), 1, rng)
    # Dead time limits what so brief a flash can deliver.
    return instrument.observe(
        Burst("tgf", "Earth", *position, start_met, light_curve, -1, -4, 7000), rates, snr=min(snr, 30)
    )


LONGEST_NUISANCE_S = 25
NUISANCES: dict[str, Callable[[Instrument, float, Rates, float, Generator], Transient | None]] = {
    "spike": spike,
    "timing_glitch": timing_glitch,
    "particles": particles,
    "occultation_step": occultation_step,
    "solar_flare": solar_flare,
    "tgf": terrestrial_flash,
}
