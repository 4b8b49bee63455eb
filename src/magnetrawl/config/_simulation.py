"""Settings of the simulated archive."""

from typing import Annotated

from pydantic import Field

from magnetrawl.config._types import Day, Integer, NonNegative, Number, PositiveRange, Section

_Count = Annotated[Integer, Field(ge=0, le=1000)]


class SimulatedMagnetar(Section):
    """One entry of `simulation.magnetars`."""

    name: Annotated[str, Field(min_length=1)]
    """Its name in the truth table."""
    ra_deg: Annotated[Number, Field(ge=0, le=360)]
    """Right ascension."""
    dec_deg: Annotated[Number, Field(ge=-90, le=90)]
    """Declination."""
    bursts_per_day: _Count = 3
    """Bursts in each day's stretch of data while it is active."""
    first_day: Day | None = None
    """Start of its activity, if it has one."""
    last_day: Day | None = None
    """End of its activity, if it has one."""
    storm_day: Day | None = None
    """A day on which it also has a storm."""
    storm_bursts: _Count = 20
    """Bursts in the storm, which lasts about two seconds for each."""


class Simulation(Section):
    """What `gbm.archive: simulated` contains."""

    seconds_per_day: Annotated[Integer, Field(ge=20, le=7200)] = 240
    """Length of each day's one stretch of data."""
    background_hz: Annotated[Number, Field(ge=10_000, le=200_000)] = 21_000
    """Mean background of the fourteen detectors together."""
    magnetars: tuple[SimulatedMagnetar, ...] = (
        SimulatedMagnetar(name="SGR 1935+2154", ra_deg=293.7333, dec_deg=21.8967),
        SimulatedMagnetar(name="Swift J1555.2-5402", ra_deg=238.7875, dec_deg=-54.0522),
    )
    """The bursting sources."""
    grbs_per_day: NonNegative = 1
    """Mean number of gamma-ray bursts in each day's stretch, of which the Earth hides a third."""
    snr: PositiveRange = (6, 150)
    """Range of the bursts' expected SNR. Faint ones are the more common, as N(>SNR) ∝ 1/√SNR."""
