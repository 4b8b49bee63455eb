"""Settings of the stages that describe each trigger."""

from typing import Annotated, Literal

from pydantic import Field

from magnetrawl.config._search import AlphaRange, BandRanges, BetaRange, EpeakRange
from magnetrawl.config._types import Increasing, Integer, Latitude, Number, Positive, Section


class Localization(BandRanges):
    """The joint posterior of sky position and Band spectrum. Priors are uniform, with beta below alpha."""

    alpha: AlphaRange = (-2, 3)
    """Prior range of the low-energy Band index."""
    beta: BetaRange = (-7, 1)
    """Prior range of the high-energy Band index."""
    epeak_kev: EpeakRange = (8, 5000)
    """Prior range of the peak energy."""
    epeak_prior: Literal["uniform", "log_uniform"] = "uniform"
    """`log_uniform` keeps more faint soft bursts in the selection; see `docs/validation.md`."""
    min_effective_samples: Annotated[Integer, Field(ge=50, le=2000)] = 400
    """Sampling goes on until every parameter has this effective sample size."""
    max_r_hat: Annotated[Number, Field(gt=1, le=2)] = 1.05
    """Sampling also goes on until every parameter's split R-hat is below this."""
    nside: Literal[32, 64, 128, 256] = 64
    """Resolution of the sky maps; 64 gives pixels of 0.9°."""
    bayes_factor_fwhm_deg: Annotated[Number, Field(ge=1, le=30)] = 3
    """Smoothing of the map before the Sun and Earth Bayes factors are taken."""


class Classification(Section):
    """The decision tree of classes. `docs/method.md` shows where each cut acts."""

    epeak_edges_kev: Annotated[tuple[Positive, Positive, Positive, Positive, Positive], Increasing] = (
        10,
        20,
        50,
        1000,
        2000,
    )
    """Peak energies that part the six branches."""
    sf1_sun_bayes_factor: Positive = 0.001
    """SF1 lies above this."""
    sf2_ecliptic_latitude_deg: Latitude = 10
    """SF2 lies below this."""
    sf3_sun_bayes_factor: Positive = 1
    """SF3 lies at or above this."""
    sf4_sun_bayes_factor: Positive = 1
    """SF4 lies above this."""
    sgr2_galactic_latitude_deg: Latitude = 30
    """SGR2 lies below this."""
    sgr3_galactic_latitude_deg: Latitude = 20
    """SGR3 and (GRB/SGR)2 lie below this."""
    sgr3_duration_s: Positive = 0.85
    """SGR3 is shorter than this."""
    sgr4_galactic_latitude_deg: Latitude = 10
    """SGR4, TGF1, GRB2 and GRB3 lie below this."""
    sgr4_epeak_kev: Positive = 80
    """SGR4 lies below this."""
    grb3_duration_s: Positive = 0.08
    """GRB3 is at least this long."""
    grb5_duration_s: Positive = 0.01
    """GRB5 is at least this long."""
    grb6_duration_s: Positive = 0.02
    """GRB6 is at least this long."""
    grb7_duration_s: Positive = 4
    """GRB7 is shorter than this."""
    tgf1_earth_bayes_factor: Positive = 1
    """TGF1 lies above this."""
    tgf2_earth_bayes_factor: Positive = 0.01
    """TGF2 lies above this."""
    tgf3_earth_bayes_factor: Positive = 0.006
    """TGF3 lies above this."""
    tgf4_earth_bayes_factor: Positive = 0.001
    """TGF4 lies at or above this."""
    tgf4_duration_s: Positive = 0.06
    """TGF4 and (GRB/TGF)2 are shorter than this."""
