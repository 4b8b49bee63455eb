"""Draw random bursts with the durations and spectra of the real populations.

A spectrum is a Band function, with the photon indices `alpha` at low and `beta` at high energies, and the peak energy
`epeak_kev`. `t90_s` is the time in which the central 90% of the fluence arrives.
"""

import numpy as np

from magnetrawl.simulate._pulses import LightCurve
from magnetrawl.simulate._transients import Burst

CUTOFF_BETA = -9.0
"""With this high-energy index, the Band function is practically a cut-off power law."""


def magnetar_burst(
    source: str, ra_deg: float, dec_deg: float, start_met: float, rng: np.random.Generator, t90_s: float | None = None
) -> Burst:
    """Draw a magnetar burst: one to three pulses, with a cut-off power law that peaks at 20–48 keV."""
    t90_s = t90_s or float(np.clip(rng.lognormal(np.log(0.08), 0.8), 0.008, 0.5))
    light_curve = LightCurve.pulses(t90_s, rng.choice([1, 1, 2, 3]), rng)
    # Both are Gaussian. The four pairs are their means, their σ, their lower limits and their upper limits.
    alpha, epeak_kev = np.clip(rng.normal([-0.6, 33], [0.4, 6]), [-1.4, 20], [0.8, 48])
    return Burst("magnetar", source, ra_deg, dec_deg, start_met, light_curve, alpha, CUTOFF_BETA, epeak_kev)


def gamma_ray_burst(source: str, ra_deg: float, dec_deg: float, start_met: float, rng: np.random.Generator) -> Burst:
    """Draw a gamma-ray burst with a Band spectrum. It is a short GRB with a probability of 30%."""
    is_short = rng.uniform() < 0.3
    light_curve = LightCurve.pulses(rng.uniform(0.1, 1) if is_short else rng.uniform(3, 10), rng.choice([1, 2, 3]), rng)
    alpha, beta = rng.uniform([-1.2, -3], [-0.5, -2.1])
    epeak_kev = rng.lognormal(np.log(500 if is_short else 200), 0.4)
    return Burst("grb", source, ra_deg, dec_deg, start_met, light_curve, alpha, beta, epeak_kev)


def multi_pulse_grb(source: str, ra_deg: float, dec_deg: float, rng: np.random.Generator) -> list[Burst]:
    """Draw a soft GRB that starts at time zero, as separate pulses that each resemble a magnetar burst.

    Each pulse is softer than the one before.
    """
    pulses, start_s, epeak_kev = [], 0.0, rng.uniform(35, 70)
    for _ in range(rng.integers(3, 7)):
        light_curve = LightCurve.pulses(rng.uniform(0.1, 0.6), count=1, rng=rng)
        pulses.append(
            Burst("grb", source, ra_deg, dec_deg, start_s, light_curve, alpha=-1, beta=-3, epeak_kev=epeak_kev)
        )
        start_s += light_curve.length_s + rng.uniform(1, 6)
        epeak_kev *= rng.uniform(0.8, 1)
    return pulses


def solar_spike(ra_deg: float, dec_deg: float, rng: np.random.Generator) -> Burst:
    """Draw a short non-thermal solar spike that starts at time zero, with no underlying flare."""
    light_curve = LightCurve.pulses(rng.uniform(0.05, 0.6), count=1, rng=rng)
    return Burst(
        "solar_spike",
        "Sun",
        ra_deg,
        dec_deg,
        start_met=0,
        light_curve=light_curve,
        alpha=-1,
        beta=rng.uniform(-5, -3),
        epeak_kev=rng.uniform(12, 30),
    )


def draw_snr(low: float, high: float, rng: np.random.Generator) -> float:
    """Draw an SNR from N(>SNR) ∝ 1/√SNR, which is close to the fluence distribution of magnetar bursts."""
    return float(rng.uniform(high**-0.5, low**-0.5) ** -2)
