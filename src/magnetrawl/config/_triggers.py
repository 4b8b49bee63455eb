"""Settings of the stages that describe each trigger."""

from typing import Annotated, Literal

from pydantic import Field

from magnetrawl.config._origins import Authors, Differs, Paper
from magnetrawl.config._search import AlphaRange, BandRanges, BetaRange, EpeakRange
from magnetrawl.config._types import (
    Increasing,
    Integer,
    Latitude,
    NonNegative,
    Number,
    Positive,
    PositiveRange,
    Probability,
    Section,
)


class Localization(BandRanges):
    """The joint posterior of sky position and Band spectrum. Priors are uniform, with beta below alpha."""

    alpha: Annotated[AlphaRange, Authors()] = (-2, 3)
    """Prior range of the low-energy Band index."""
    beta: Annotated[BetaRange, Authors()] = (-7, 1)
    """Prior range of the high-energy Band index."""
    epeak_kev: Annotated[EpeakRange, Authors()] = (8, 5000)
    """Prior range of the peak energy."""
    epeak_prior: Annotated[Literal["uniform", "log_uniform"], Paper("Sec. 2.3")] = "uniform"
    """`log_uniform` keeps more faint soft bursts in the selection; see `docs/validation.md`."""
    min_effective_samples: Annotated[Integer, Field(ge=50, le=2000)] = 400
    """Sampling goes on until every parameter has this effective sample size."""
    max_r_hat: Annotated[Number, Field(gt=1, le=2)] = 1.05
    """Sampling also goes on until every parameter's split R-hat is below this."""
    masked_nai_kev: PositiveRange | None = None
    """NaI groups that reach into this band are left out of the fit. `[30, 40]` masks the iodine K edge."""
    nside: Literal[32, 64, 128, 256] = 64
    """Resolution of the sky maps; 64 gives pixels of 0.9°."""
    bayes_factor_fwhm_deg: Annotated[Number, Field(ge=1, le=30), Authors()] = 3
    """Smoothing of the map before the Sun and Earth Bayes factors are taken."""


class Classification(Section):
    """The decision tree of classes. `docs/method/triggers.md` shows where each cut acts."""

    epeak_edges_kev: Annotated[tuple[Positive, Positive, Positive, Positive, Positive], Increasing, Authors()] = (
        10,
        20,
        50,
        1000,
        2000,
    )
    """Peak energies that part the six branches."""
    sf1_sun_bayes_factor: Annotated[Positive, Authors()] = 0.001
    """SF1 lies above this."""
    sf2_ecliptic_latitude_deg: Annotated[Latitude, Authors()] = 10
    """SF2 lies below this."""
    sf3_sun_bayes_factor: Annotated[Positive, Authors()] = 1
    """SF3 lies at or above this."""
    sf4_sun_bayes_factor: Annotated[Positive, Authors()] = 1
    """SF4 lies above this."""
    sgr2_galactic_latitude_deg: Annotated[Latitude, Paper("Sec. 2.4")] = 30
    """SGR2 lies below this."""
    sgr3_galactic_latitude_deg: Annotated[Latitude, Paper("Sec. 2.4")] = 20
    """SGR3 and (GRB/SGR)2 lie below this."""
    sgr3_duration_s: Annotated[Positive, Paper("Sec. 2.4")] = 0.85
    """SGR3 is shorter than this."""
    sgr4_galactic_latitude_deg: Annotated[Latitude, Authors()] = 10
    """SGR4, TGF1, GRB2 and GRB3 lie below this."""
    sgr4_epeak_kev: Annotated[Positive, Authors()] = 80
    """SGR4 lies below this."""
    limb_deg: Annotated[Latitude, Differs(0, "Sec. 2.4 has no class for bursts that the air absorbed")] = 15
    """(GRB/SGR)4, a burst that air may have hardened, lies this near the Earth's limb and is as short as SGR3."""
    limb_epeak_kev: Positive = 150
    """It lies below this."""
    limb_alpha: Number = 1.5
    """Its Band index lies above this, for the lack of soft photons."""
    grb3_duration_s: Annotated[Positive, Authors()] = 0.08
    """GRB3 is at least this long."""
    grb5_duration_s: Annotated[Positive, Authors()] = 0.01
    """GRB5 is at least this long."""
    grb6_duration_s: Annotated[Positive, Authors()] = 0.02
    """GRB6 is at least this long."""
    grb7_duration_s: Annotated[Positive, Authors()] = 4
    """GRB7 is shorter than this."""
    tgf1_earth_bayes_factor: Annotated[Positive, Authors()] = 1
    """TGF1 lies above this."""
    tgf2_earth_bayes_factor: Annotated[Positive, Authors()] = 0.01
    """TGF2 lies above this."""
    tgf3_earth_bayes_factor: Annotated[Positive, Authors()] = 0.006
    """TGF3 lies above this."""
    tgf4_earth_bayes_factor: Annotated[Positive, Authors()] = 0.001
    """TGF4 lies at or above this."""
    tgf4_duration_s: Annotated[Positive, Authors()] = 0.06
    """TGF4 and (GRB/TGF)2 are shorter than this."""


class Vetoes(Section):
    """Cuts on the stored veto statistics. Changing one repeats neither the search nor the localization."""

    min_snr_without_best_detector: Annotated[Number, Authors()] = 4
    """Single detector: the SNR that must remain with any one detector left out."""
    max_glitch_advantage: Annotated[Number, Authors("code, for another statistic")] = 5
    """Timing glitch: how far a copy of the background may be favoured over a burst, as twice the log Bayes factor."""
    glitch_advantage_per_snr: Annotated[NonNegative, Authors("code, for another statistic")] = 0.05
    """That limit grows by this much for each unit of SNR."""
    longest_glitch_s: Annotated[NonNegative, Authors()] = 0.3
    """Longer triggers are never taken for timing glitches."""
    max_particle_advantage: Annotated[Number, Authors("code, for another statistic")] = 4
    """Particles: how far one spectrum in all NaI may be favoured over a burst, as twice the log Bayes factor."""
    min_snr_without_shower: Number = 4
    """Particles: the SNR that must remain without the weightiest 20 µs."""
    min_snr_above_higher_side: Annotated[Number, Authors("code, for another statistic")] = 4
    """Occultation step: the SNR that must remain when the background is taken from either side alone."""
    min_share_above_higher_side: Probability = 0.25
    """The share of the SNR that must remain then. On a sloping background a large step keeps a few σ."""
    saturation_hz: Positive = 340_000
    """A trigger whose summed rate reaches this is flagged, not vetoed. Telemetry is said to clip near 375 kHz."""


class Pastro(Section):
    """The Poisson mixture behind p_astro. Its priors matter only while a class has few triggers."""

    trials_per_s: Positive = 300_000
    """Independent Gaussian trials in a second of data, which centre the prior on the noise rate."""
    short_trials_per_s: Positive = 5_000_000
    """The same for the boxcars of `search.shortest_duration_s`, whose triggers are fitted apart."""
    signals_per_day: Positive = 1
    """Centre of the prior on each class's rate of real events; one σ is a factor of 20."""
    min_slid_triggers: Annotated[Integer, Field(ge=1)] = 10
    """With fewer slid triggers in its class, a trigger's `noise_model` says `prior`."""
    levels: Annotated[
        tuple[Annotated[Number, Field(gt=0, lt=1)], ...], Increasing, Paper("Sec. 5.3, with 0.999 for its 1")
    ] = (0.5, 0.9, 0.999)
    """The values of p_astro for which SNR² thresholds are tabulated. The last stands for the paper's 1."""
    same_event_s: Annotated[Number, Field(gt=0, le=3600)] = 30
    """Triggers this close in time may be pulses of one event, so `pastro_activity` takes them for no activity."""
    min_event_pastro: Annotated[Number, Field(gt=0.5, le=1)] = 0.9
    """A pulse whose `pastro_activity` reaches this lends it to the fainter pulses beside it."""
    activity_scatter_deg: Annotated[Number, Field(ge=1, le=90)] = 5
    """Added in quadrature to each position's σ when the activity around it is measured."""
