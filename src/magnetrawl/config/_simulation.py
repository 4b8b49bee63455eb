"""The settings of the simulated archives, and of the simulated bursts that measure the search's efficiency."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from magnetrawl.config._search import EpeakRange
from magnetrawl.config._types import Day, Integer, NonNegative, Number, PositiveRange, Probability, Section

_Count = Annotated[Integer, Field(ge=0, le=1000)]


class SimulatedMagnetar(Section):
    """One simulated magnetar, which is an entry of the list `simulation.magnetars`."""

    name: Annotated[str, Field(min_length=1)]
    """The name of the simulated magnetar in `truth.parquet`, the table of everything that was simulated."""
    ra_deg: Annotated[Number, Field(ge=0, le=360)]
    """The right ascension of the simulated magnetar."""
    dec_deg: Annotated[Number, Field(ge=-90, le=90)]
    """The declination of the simulated magnetar."""
    bursts_per_day: _Count = 3
    """The number of bursts that the magnetar emits in each day's simulated data while it is active."""
    first_day: Day | None = None
    """The first day on which the magnetar is active. Without this key, it is active from the start of the run."""
    last_day: Day | None = None
    """The last day on which the magnetar is active. Without this key, it is active until the end of the run."""
    storm_day: Day | None = None
    """A day on which the magnetar has a burst storm, in addition to its other bursts. There is no storm unless the
    magnetar is active on that day.
    """
    storm_bursts: _Count = 20
    """The number of bursts in the storm on `storm_day`. The storm lasts about two seconds for each burst."""
    snr: PositiveRange | None = None
    """The range of the expected SNR of this magnetar's bursts. Without this key, `simulation.snr` is used."""
    seen_by_bat: bool = True
    """If false, the simulated Swift never points at this magnetar."""


class SimulatedPulsar(Section):
    """One simulated X-ray pulsar, which is an entry of the list `simulation.pulsars`.

    It is an accreting pulsar in outburst, whose pulses vary in brightness by 20%. See [simulating high
    activity](method/high-activity.md#simulating-high-activity).
    """

    name: Annotated[str, Field(min_length=1)]
    """The name of the simulated pulsar in `truth.parquet`, the table of everything that was simulated."""
    ra_deg: Annotated[Number, Field(ge=0, le=360)]
    """The right ascension of the simulated pulsar."""
    dec_deg: Annotated[Number, Field(ge=-90, le=90)]
    """The declination of the simulated pulsar."""
    period_s: Annotated[Number, Field(ge=0.2, le=1000)] = 9.86
    """The spin period of the simulated pulsar."""
    flux_crab: Annotated[Number, Field(gt=0, le=100)] = 8
    """The pulsar's mean flux in 15–50 keV, in units of the Crab's flux."""
    pulsed_share: Probability = 0.5
    """The fraction of the pulsar's flux that is pulsed. The rest is steady."""
    first_day: Day | None = None
    """The first day of the pulsar's outburst. Without this key, it is in outburst from the start of the run."""
    last_day: Day | None = None
    """The last day of the pulsar's outburst. Without this key, it is in outburst until the end of the run."""


class Simulation(Section):
    """The contents of the simulated data, which are used if `gbm.archive` is `simulated`.

    Only one short segment of each day is simulated, and every number "per day" refers to that segment. See [the
    simulated archive](reference/data.md#the-simulated-archive).
    """

    seconds_per_day: Annotated[Integer, Field(ge=20, le=7200)] = 240
    """The length of the one continuous segment of data that is simulated for each day."""
    background_hz: Annotated[Number, Field(ge=10_000, le=250_000)] = 21_000
    """The mean background count rate of GBM's fourteen detectors together."""
    magnetars: tuple[SimulatedMagnetar, ...] = (
        SimulatedMagnetar(name="SGR 1935+2154", ra_deg=293.7333, dec_deg=21.8967),
        SimulatedMagnetar(name="Swift J1555.2-5402", ra_deg=238.7875, dec_deg=-54.0522),
    )
    """The list of simulated magnetars. Each entry has the keys of the section `simulation.magnetars`."""
    grbs_per_day: NonNegative = 1
    """The mean number of gamma-ray bursts in each day's simulated segment. The Earth hides about a third of them."""
    nuisances_per_day: NonNegative = 0.25
    """The mean number, in each day's simulated segment, of each of six kinds of unwanted signal: single-detector
    spikes, timing glitches, charged-particle events, occultation steps, solar flares and terrestrial gamma-ray flashes.
    """
    snr: PositiveRange = (6, 150)
    """The range of the expected SNR of the simulated bursts. Faint bursts are more common, with N(>SNR) ∝ 1/√SNR."""
    multi_pulse_grbs_per_day: Annotated[Number, Field(ge=0, le=1000)] = 0
    """The mean number, in each day's simulated segment, of soft gamma-ray bursts that consist of three to six short
    pulses, seconds apart. Such a burst can imitate a repeating source.
    """
    solar_spikes_per_day: Annotated[Number, Field(ge=0, le=1000)] = 0
    """The mean number, in each day's simulated segment, of spikes from the Sun that are as short as magnetar bursts and
    nearly as hard.
    """
    pulsars: tuple[SimulatedPulsar, ...] = ()
    """The list of simulated X-ray pulsars. Each entry has the keys of the section `simulation.pulsars`."""
    saa_ramp_share: Probability = 0
    """The fraction of days whose simulated segment begins or ends at the South Atlantic Anomaly (SAA), with a rise of
    the particle background (the key's "ramp") at that end.
    """


_Bins = Annotated[Integer, Field(ge=1, le=40)]


class Injections(Section):
    """The simulated bursts that the target `injections` adds to the data to measure the search's efficiency.

    Each burst's fluence, T90 and peak energy are drawn uniformly in their logarithms. See
    [injections](method/search.md#injections).
    """

    bursts_per_day: Annotated[Integer, Field(ge=1)] = 200
    """The number of bursts that are injected into each day's data. Fewer are injected if the data are too short for
    that many.
    """
    spacing_s: Annotated[Number, Field(ge=2)] = 5
    """The approximate minimum time between two injected bursts. It must be at least four times the longest `t90_s`."""
    fluence_erg_cm2: PositiveRange = (1e-9, 1e-6)
    """The range of the injected bursts' fluence in 8–200 keV."""
    t90_s: PositiveRange = (0.005, 1)
    """The range of the injected bursts' duration T90."""
    epeak_kev: EpeakRange = (15, 100)
    """The range of the peak energy of the injected bursts, whose spectra are cut-off power laws."""
    alpha: Annotated[Number, Field(gt=-2, le=5)] = -1
    """The photon index of the injected bursts' cut-off power law. An index of −1 gives thermal bremsstrahlung."""
    bins: tuple[_Bins, _Bins, _Bins] = (9, 3, 2)
    """The numbers of bins of the table of efficiencies in fluence, T90 and peak energy, in that order."""

    @model_validator(mode="after")
    def _bursts_do_not_overlap(self) -> Self:
        """Check that even the longest injected bursts are well separated in time."""
        if self.spacing_s < 4 * self.t90_s[1]:
            raise ValueError("spacing_s should be at least four times the longest t90_s, or the bursts would overlap")
        return self
