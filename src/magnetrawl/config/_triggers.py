"""The settings that localize, classify and veto each trigger, and that compute its p_astro (paper Sec. 2.3 and 2.4)."""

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
    """The joint fit of each trigger's sky position and Band spectrum.

    The priors are uniform by default, and require the high-energy index β to be below the low-energy index α. See
    [localization](method/triggers.md#localization).
    """

    alpha: Annotated[AlphaRange, Authors()] = (-2, 3)
    """The range of the uniform prior on the low-energy Band index α in the localization."""
    beta: Annotated[BetaRange, Authors()] = (-7, 1)
    """The range of the uniform prior on the high-energy Band index β in the localization."""
    epeak_kev: Annotated[EpeakRange, Authors()] = (8, 5000)
    """The range of the prior on the peak energy in the localization."""
    epeak_prior: Annotated[Literal["uniform", "log_uniform"], Paper("Sec. 2.3")] = "uniform"
    """Whether the localization's prior on the peak energy is uniform in the energy (`uniform`) or in its logarithm
    (`log_uniform`). With `log_uniform`, [more faint soft bursts](validation.md#localization) are selected as
    magnetar-like.
    """
    min_effective_samples: Annotated[Integer, Field(ge=50, le=2000)] = 400
    """The localization's sampler runs until every parameter has at least this effective sample size, and `max_r_hat` is
    met.
    """
    max_r_hat: Annotated[Number, Field(gt=1, le=2)] = 1.05
    """The localization's sampler runs until every parameter's split R-hat is below this value, and
    `min_effective_samples` is met. R-hat compares the Markov chains with each other, and is 1 when they agree.
    """
    masked_nai_kev: PositiveRange | None = None
    """An energy band to leave out of the localization, such as `[30, 40]` for the iodine K edge. Every group of NaI
    energy channels that overlaps the band is left out.
    """
    nside: Literal[32, 64, 128, 256] = 64
    """The HEALPix resolution of the triggers' sky maps. A value of 64 gives pixels of 0.9°, and doubling the value
    halves their width.
    """
    bayes_factor_fwhm_deg: Annotated[Number, Field(ge=1, le=30), Authors()] = 3
    """The full width at half maximum with which a trigger's sky map is smoothed before its Bayes factors for the Sun
    and for the Earth are computed.
    """


class Classification(Section):
    """The cuts of the decision tree that sorts triggers into classes.

    The classes are solar flares (SF), magnetar bursts (SGR), gamma-ray bursts (GRB) and terrestrial gamma-ray flashes
    (TGF). The tree branches first on the peak energy, and the energies quoted below are those of the default
    `epeak_edges_kev`. Within a branch, a trigger gets the first class whose cuts it passes. A class such as (GRB/SGR)1
    is undecided between two kinds. Latitudes are absolute values, and a duration is the width of the trigger's boxcar
    (interval of summed counts). See [the table of classes](method/triggers.md#classes) for the order of the cuts.
    """

    epeak_edges_kev: Annotated[tuple[Positive, Positive, Positive, Positive, Positive], Increasing, Authors()] = (
        10,
        20,
        50,
        1000,
        2000,
    )
    """The five peak energies that divide the triggers among the six branches of the decision tree that assigns their
    classes.
    """
    sf1_sun_bayes_factor: Annotated[Positive, Authors()] = 0.001
    """A trigger with a peak energy of up to 10 keV gets the solar-flare class SF1 if its Bayes factor for the Sun is
    above this value.
    """
    sf2_ecliptic_latitude_deg: Annotated[Latitude, Authors()] = 10
    """A trigger with a peak energy of up to 10 keV that is not already a solar flare of class SF1 gets the solar-flare
    class SF2 if its ecliptic latitude is below this value, and the magnetar class SGR1 otherwise.
    """
    sf3_sun_bayes_factor: Annotated[Positive, Authors()] = 1
    """A trigger with a peak energy of 10–20 keV gets the solar-flare class SF3 if its Bayes factor for the Sun reaches
    this value.
    """
    sf4_sun_bayes_factor: Annotated[Positive, Authors()] = 1
    """A trigger with a peak energy of 20–50 keV at a Galactic latitude beyond `sgr3_galactic_latitude_deg` gets the
    solar-flare class SF4 if its Bayes factor for the Sun is above this value, and the gamma-ray-burst class GRB1
    otherwise.
    """
    sgr2_galactic_latitude_deg: Annotated[Latitude, Paper("Sec. 2.4")] = 30
    """A trigger with a peak energy of 10–20 keV that is not a solar flare (SF3) gets the magnetar class SGR2 if its
    Galactic latitude is below this value, and the undecided class (GRB/SGR)1 otherwise.
    """
    sgr3_galactic_latitude_deg: Annotated[Latitude, Paper("Sec. 2.4")] = 20
    """A trigger with a peak energy of 20–50 keV gets the magnetar class SGR3 or the undecided class (GRB/SGR)2,
    depending on its duration, if its Galactic latitude is below this value.
    """
    sgr3_duration_s: Annotated[Positive, Paper("Sec. 2.4")] = 0.85
    """A trigger with a peak energy of 20–50 keV at a Galactic latitude below `sgr3_galactic_latitude_deg` gets the
    magnetar class SGR3 if it is shorter than this, and the undecided class (GRB/SGR)2 otherwise. The class (GRB/SGR)4,
    for bursts near the Earth's limb, has this limit too.
    """
    sgr4_galactic_latitude_deg: Annotated[Latitude, Authors()] = 10
    """A trigger with a peak energy of 50–1000 keV can get the magnetar class SGR4, or one of the other classes of the
    Galactic plane (GRB3, TGF1 and GRB2), only if its Galactic latitude is below this value.
    """
    sgr4_epeak_kev: Annotated[Positive, Authors()] = 80
    """A trigger with a peak energy of 50–1000 keV that is at a Galactic latitude below `sgr4_galactic_latitude_deg`,
    and neither a gamma-ray burst (GRB3) nor a terrestrial flash (TGF1), gets the magnetar class SGR4 if its peak energy
    is below this value, and the gamma-ray-burst class GRB2 otherwise.
    """
    limb_deg: Annotated[Latitude, Differs(0, "Sec. 2.4 has no class for bursts that the air absorbed")] = 15
    """The class (GRB/SGR)4 is for possible magnetar bursts that the atmosphere has hardened. A trigger can get it only
    if it lies within this angle of the Earth's limb, and is shorter than `sgr3_duration_s`. With 0, the class is not
    used.
    """
    limb_epeak_kev: Positive = 150
    """A trigger near the Earth's limb can get the class (GRB/SGR)4, for a possible magnetar burst that the atmosphere
    has hardened, only if its peak energy is between 50 keV and this value.
    """
    limb_alpha: Number = 1.5
    """A trigger near the Earth's limb can get the class (GRB/SGR)4, for a possible magnetar burst that the atmosphere
    has hardened, only if its low-energy Band index α is above this value. A high α shows that soft photons are missing.
    """
    grb3_duration_s: Annotated[Positive, Authors()] = 0.08
    """A trigger with a peak energy of 50–1000 keV at a Galactic latitude below `sgr4_galactic_latitude_deg` gets the
    gamma-ray-burst class GRB3 if it lasts at least this long.
    """
    grb5_duration_s: Annotated[Positive, Authors()] = 0.01
    """A trigger with a peak energy of 50–1000 keV at a Galactic latitude beyond `sgr4_galactic_latitude_deg` gets the
    gamma-ray-burst class GRB5 if it lasts at least this long.
    """
    grb6_duration_s: Annotated[Positive, Authors()] = 0.02
    """A trigger with a peak energy of 1000–2000 keV gets the gamma-ray-burst class GRB6 if it lasts at least this long.
    """
    grb7_duration_s: Annotated[Positive, Authors()] = 4
    """A trigger with a peak energy above 2000 keV that lasts at least `tgf4_duration_s` gets the gamma-ray-burst class
    GRB7 if it is shorter than this, and the undecided class (GRB/SGR)3 otherwise.
    """
    tgf1_earth_bayes_factor: Annotated[Positive, Authors()] = 1
    """A trigger with a peak energy of 50–1000 keV that is at a Galactic latitude below `sgr4_galactic_latitude_deg`,
    and too short for the gamma-ray-burst class GRB3, gets the class TGF1 (a terrestrial gamma-ray flash) if its Bayes
    factor for the Earth is above this value.
    """
    tgf2_earth_bayes_factor: Annotated[Positive, Authors()] = 0.01
    """A trigger with a peak energy of 50–1000 keV that is at a Galactic latitude beyond `sgr4_galactic_latitude_deg`,
    and too short for the gamma-ray-burst class GRB5, gets the class TGF2 (a terrestrial gamma-ray flash) if its Bayes
    factor for the Earth is above this value, and GRB4 otherwise.
    """
    tgf3_earth_bayes_factor: Annotated[Positive, Authors()] = 0.006
    """A trigger with a peak energy of 1000–2000 keV that is too short for the gamma-ray-burst class GRB6 gets the class
    TGF3 (a terrestrial gamma-ray flash) if its Bayes factor for the Earth is above this value, and the undecided class
    (GRB/TGF)1 otherwise.
    """
    tgf4_earth_bayes_factor: Annotated[Positive, Authors()] = 0.001
    """A trigger with a peak energy above 2000 keV that is shorter than `tgf4_duration_s` gets the class TGF4 (a
    terrestrial gamma-ray flash) if its Bayes factor for the Earth reaches this value, and the undecided class
    (GRB/TGF)2 otherwise.
    """
    tgf4_duration_s: Annotated[Positive, Authors()] = 0.06
    """A trigger with a peak energy above 2000 keV gets the class TGF4 (a terrestrial gamma-ray flash) or the undecided
    class (GRB/TGF)2 if it is shorter than this.
    """


class Vetoes(Section):
    """The cuts that reject triggers caused by instrumental artefacts, charged particles or steps in the background.

    The search stores the statistics of these tests, so changing a cut repeats neither the search nor the localization.
    See [vetoes](method/search.md#vetoes).
    """

    min_snr_without_best_detector: Annotated[Number, Authors()] = 4
    """The single-detector veto rejects a trigger whose SNR falls below this value when any one detector is left out."""
    max_glitch_advantage: Annotated[Number, Authors("code, for another statistic")] = 5
    """The timing-glitch veto rejects a trigger if a scaled copy of the background fits its counts better than a burst
    does by more than this, in twice the log Bayes factor. `glitch_advantage_per_snr` adds to the limit. Raising the
    limit rejects fewer triggers.
    """
    glitch_advantage_per_snr: Annotated[NonNegative, Authors("code, for another statistic")] = 0.05
    """The timing-glitch veto rejects a trigger that a scaled copy of the background fits better than a burst does. Its
    limit, `max_glitch_advantage`, is raised by this amount for each unit of the trigger's SNR.
    """
    longest_glitch_s: Annotated[NonNegative, Authors()] = 0.3
    """The timing-glitch veto, which rejects triggers that look like a scaled copy of the background, is applied only to
    triggers that are no longer than this.
    """
    max_particle_advantage: Annotated[Number, Authors("code, for another statistic")] = 4
    """The particle veto rejects a trigger if one spectrum common to all NaI detectors fits its counts better than a
    burst does by at least this much, in twice the log Bayes factor. Raising the limit rejects fewer triggers.
    """
    min_snr_without_shower: Number = 4
    """The particle veto rejects a trigger as a cosmic-ray shower if its SNR falls below this value without the 20 µs
    that contribute most to it.
    """
    min_snr_above_higher_side: Annotated[Number, Authors("code, for another statistic")] = 4
    """The occultation veto, which looks for a step in the count rate, rejects a trigger whose SNR is below this value
    when measured against the higher of the rates just before and just after it.
    """
    min_share_above_higher_side: Probability = 0.25
    """The occultation veto also rejects a trigger that keeps less than this fraction of its SNR when measured against
    the higher of the rates just before and just after it. This is needed because, on a sloping background, a large step
    keeps a few σ.
    """
    saturation_hz: Positive = 340_000
    """A trigger or burst is flagged as `saturated`, but not vetoed, if the summed count rate of all detectors reaches
    this value. GBM's telemetry is reported to lose events above about 375 kHz.
    """


class Pastro(Section):
    """The fit that gives p_astro, the probability that a trigger is astrophysical and not noise.

    In each class of trigger (such as SGR3), the triggers are fitted as a Poisson mixture of signals and noise. The
    priors matter only for a class with few triggers. The column `pastro_activity` is p_astro corrected for the activity
    around a trigger, such as a burst storm. See [time slides and p_astro](method/triggers.md#time-slides-and-p_astro).
    """

    trials_per_s: Positive = 300_000
    """The effective number of independent trials that the search makes in one second of data. The prior on the rate of
    noise triggers is centred on the rate that Gaussian noise would give with this many trials.
    """
    short_trials_per_s: Positive = 5_000_000
    """The effective number of independent trials in one second for the boxcars (intervals of summed counts) below 3 ms
    that `search.shortest_duration_s` adds. It centres the prior on the noise rate of their triggers, which are fitted
    separately.
    """
    signals_per_day: Positive = 1
    """The centre of the log-normal prior on the rate of real signals in each class of trigger. One σ of the prior is a
    factor of 20.
    """
    min_slid_triggers: Annotated[Integer, Field(ge=1)] = 10
    """If a class of trigger has fewer than this many time-slid triggers (noise triggers, found with the detectors
    shifted in time), its noise rate rests mostly on the prior, and the column `noise_model` of its triggers says
    `prior`.
    """
    levels: Annotated[
        tuple[Annotated[Number, Field(gt=0, lt=1)], ...], Increasing, Paper("Sec. 5.3, with 0.999 for its 1")
    ] = (0.5, 0.9, 0.999)
    """The values of p_astro (the probability of astrophysical origin) for which
    `significance/pastro_thresholds.parquet` lists the squared SNR that a trigger needs. The default's last value
    replaces the paper's 1, which a fitted p_astro never reaches.
    """
    same_event_s: Annotated[Number, Field(gt=0, le=3600)] = 30
    """Triggers within this time of each other may be pulses of one transient (the key's "event"), so they do not count
    as evidence of a burst storm for each other in `pastro_activity`, the probability of astrophysical origin that
    allows for nearby triggers.
    """
    min_event_pastro: Annotated[Number, Field(gt=0.5, le=1)] = 0.9
    """If one pulse of a transient (the key's "event") has a `pastro_activity` (its probability of astrophysical origin,
    allowing for nearby triggers) of at least this value, the fainter pulses beside it that have a consistent position
    are raised to the same `pastro_activity`.
    """
    activity_scatter_deg: Annotated[Number, Field(ge=1, le=90)] = 5
    """The systematic error (Gaussian σ) that is added in quadrature to each trigger's position when `pastro_activity`,
    the probability of astrophysical origin that allows for burst storms, counts the other triggers nearby on the sky.
    """
