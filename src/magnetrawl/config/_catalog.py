"""The settings of the burst catalog: each burst's accumulation window and its spectral fits (paper Sec. 6.1)."""

from typing import Annotated, Literal

from pydantic import Field

from magnetrawl.config._origins import NEVER, Authors, Differs, Paper
from magnetrawl.config._search import AlphaRange, BandRanges, BetaRange, EpeakRange
from magnetrawl.config._types import (
    Increasing,
    Integer,
    NonNegative,
    Number,
    OpenProbability,
    Positive,
    PositiveRange,
    Probability,
    Section,
)

_Index = Annotated[Number, Field(ge=-10, le=10)]
_IndexRange = Annotated[tuple[_Index, _Index], Increasing]
_Temperature = Annotated[Number, Field(ge=0.5, le=10_000)]
_TemperatureRange = Annotated[tuple[_Temperature, _Temperature], Increasing]


class Window(Section):
    """The accumulation window, which is the time interval whose counts are fitted for each burst.

    The window is found by dividing a light curve into Bayesian blocks of constant rate, and it cannot extend beyond the
    data stored around the trigger. The "search duration" is the width of the boxcar (interval of summed counts) in
    which the search found the trigger. Precursor and tail emission is fainter emission just before and after the
    burst's main pulse. See [the window](method/catalog.md#window).
    """

    band_kev: PositiveRange = (8, 200)
    """The energy band of the light curve in which a burst's accumulation window (the time interval whose counts are
    fitted) is found.
    """
    min_relative_area: Probability = 0.3
    """The light curve in which a burst's start and end are found sums the detectors whose effective area toward the
    source is at least this fraction of the largest one.
    """
    bins_per_duration: Annotated[Number, Field(gt=0, le=50)] = 8
    """The light curve in which a burst's start and end are found has this many time bins within the trigger's
    `duration`, the width at which the search found it. Raising the number gives finer bins.
    """
    min_bin_s: Annotated[Number, Field(ge=0.0005)] = 0.001
    """The time bins of the light curve in which a burst's start and end are found are never shorter than this."""
    false_alarm_probability: OpenProbability = 0.05
    """The probability that the Bayesian blocks algorithm finds a change of rate where there is none. Raising it gives
    more blocks.
    """
    min_block_snr: Annotated[Positive, Paper("Sec. 6.1")] = 3
    """A Bayesian block (an interval of constant rate in the light curve) is significant if its SNR is above this value.
    Consecutive significant blocks form a group, and the group nearest to the trigger is taken as the burst.
    """
    min_long_block_snr: Annotated[Positive, Differs(3, "Sec. 6.1 has one threshold")] = 5
    """A Bayesian block (an interval of constant rate) that is longer than the trigger's `duration` in the search is
    significant only if its SNR is also above this value. A fainter block can still be added to the burst as precursor
    or tail emission.
    """
    background_error: Annotated[Probability, Differs(0, "Sec. 6.1 allows for none")] = 0.005
    """The relative error of the estimated background rate. It lowers the significance of long Bayesian blocks
    (intervals of constant rate) and of precursor and tail emission, which are then less likely to be counted as part of
    the burst.
    """
    max_distance_durations: Annotated[NonNegative, Paper("Sec. 6.1")] = 2
    """A group of significant Bayesian blocks (intervals of constant rate) can be taken as the burst if its distance
    from the trigger is at most this many times the trigger's `duration`, or at most `max_distance_s` if that is longer.
    """
    max_distance_s: Annotated[NonNegative, Paper("Sec. 6.1")] = 0.1
    """A group of significant Bayesian blocks (intervals of constant rate) can be taken as the burst if it lies within
    this time of the trigger, or within `max_distance_durations` times the trigger's `duration` if that is longer.
    """
    min_wing_snr: Annotated[Positive, Differs(NEVER, "Sec. 6.1 adds nothing to the group")] = 3.8
    """Precursor or tail emission (the key's "wing") is added to the burst's fitted interval if its SNR is above this
    value. A short pulse far from the burst must be more significant, since there are more trials.
    """
    secure_wing_snr: Positive = 4.5
    """Precursor or tail emission (the key's "wing") below this SNR may be noise. A burst gets no T90 if its T90 is
    longer than its fitted interval would be without that emission.
    """
    max_wing_s: Positive = 1
    """The longest boxcar (interval of summed counts) that is tried in each step of the search for precursor and tail
    emission (the key's "wing"). The trigger's `duration` in the search is used instead if it is longer.
    """
    max_pause_s: NonNegative = 0.5
    """Precursor or tail emission is added to the burst's fitted interval only if it lies within this time of the
    emission found so far. Emission after a longer pause counts as another burst. For a long burst, `padding_fraction`
    times the trigger's `duration` is used instead if it is longer.
    """
    max_temperature_ratio: Annotated[Number, Field(ge=1, le=100)] = 3
    """To decide whether a neighbouring trigger without a fit of its own is part of the burst, its counts are compared
    with the burst's direction and spectrum. The temperature of that spectrum may be higher or lower by up to this
    factor.
    """
    other_origin_probability: OpenProbability = 1e-3
    """A neighbouring trigger has another origin, and ends the burst's fitted interval, if its counts fit the burst's
    direction and spectrum with a p-value below this. The fit must also leave more than the fraction
    `min_unexplained_share` of that trigger's squared SNR unexplained.
    """
    min_unexplained_share: Probability = 0.2
    """A trigger next to a burst is taken to have another origin only if the burst's direction and spectrum leave more
    than this fraction of its squared SNR unexplained. This keeps a bright pulse with a small misfit in the burst's
    fitted interval.
    """
    padding_fraction: Annotated[NonNegative, Paper("Sec. 6.1")] = 0.25
    """The burst, including its precursor and tail emission, is padded on each side by this fraction of its length to
    give the interval whose counts are fitted.
    """
    padding_bins: Annotated[Integer, Field(ge=0), Paper("Sec. 6.1")] = 5
    """The fitted interval extends beyond each side of the burst by at least this many time bins of the light curve,
    even if `padding_fraction` gives less.
    """


class Spectra(BandRanges):
    """The spectral fits of each burst, and the measurement of its T90, fluence and peak flux.

    The photon models are a power law, a cut-off power law (COMPT), the Band function, one or two blackbodies, and
    optically thin thermal bremsstrahlung (OTTB). See [the burst catalog](method/catalog.md).
    """

    sampler: Literal["fast", "pymc"] = "fast"
    """The sampler of the spectral posteriors. `fast` runs differential-evolution Markov chains. `pymc` continues from
    them with PyMC's No-U-Turn sampler (NUTS) on the same likelihood, and is far slower.
    """
    min_effective_samples: Positive = 400
    """A spectral fit counts as converged only if every parameter has at least this effective sample size."""
    max_r_hat: Annotated[Number, Field(gt=1)] = 1.05
    """A spectral fit counts as converged only if no parameter has an R-hat above this value. R-hat compares the Markov
    chains with each other, and is 1 when they agree.
    """
    alpha: Annotated[AlphaRange, Authors()] = (-2, 3)
    """The range of the uniform prior on the low-energy photon index α of the cut-off power-law (COMPT) and Band models.
    """
    beta: Annotated[BetaRange, Authors()] = (-7, 1)
    """The range of the uniform prior on the high-energy photon index β of the Band model. β is also required to be
    below α.
    """
    epeak_kev: Annotated[EpeakRange, Authors()] = (8, 5000)
    """The range of the prior on the peak energy of the cut-off power-law (COMPT) and Band models."""
    epeak_prior: Annotated[Literal["uniform", "log_uniform"], Authors()] = "uniform"
    """Whether the prior on the peak energy of the cut-off power-law (COMPT) and Band models is uniform in the energy
    (`uniform`) or in its logarithm (`log_uniform`).
    """
    power_law_alpha: Annotated[_IndexRange, Differs((-10, 10), "the authors' code has this range")] = (-7, 1)
    """The range of the uniform prior on the photon index of the power-law model."""
    blackbody_kt_kev: _TemperatureRange = (1, 200)
    """The range of the log-uniform prior on the temperature kT of each blackbody."""
    bremsstrahlung_kt_kev: _TemperatureRange = (2, 2000)
    """The range of the log-uniform prior on the temperature kT of the bremsstrahlung model (OTTB)."""
    detectors: Annotated[Literal["facing", "all"], Differs("all", "Eq. 2 sums over every detector")] = "facing"
    """Which detectors are fitted. `facing` takes only those that face the source and agree with each other, because
    only their response is reliable. `all` takes every detector.
    """
    min_relative_area: Probability = 0.3
    """A NaI detector faces the source if its effective area toward the source is at least this fraction of the largest
    one. Of the two BGO detectors, the one with the larger area is fitted.
    """
    max_deficit_sigma: Positive = 3
    """A NaI detector is considered shaded, and is left out of the fit, if its counts below 25 keV or below 300 keV fall
    short of what the other detectors predict by more than this many σ.
    """
    calibration_error: Probability = 0.05
    """The relative error of the response of a detector that faces the source. It gives the column
    `fluence_err_systematic`, and is allowed for in the test for detectors that are shaded, and so have too few counts.
    """
    min_area_cm2: NonNegative = 40
    """If no fitted detector has at least this effective area for a magnetar's spectrum, the response is uncertain and
    is given the larger relative error `doubtful_calibration_error`. At the default, this happens when every fitted
    detector points more than about 55° from the source.
    """
    doubtful_calibration_error: Probability = 0.3
    """The relative error of the detector response that replaces the usual `calibration_error` if no fitted detector
    reaches the effective area `min_area_cm2`, or if at least half of the NaI detectors that face the source are shaded,
    and so have too few counts.
    """
    air_column_error: NonNegative = 0.25
    """Upper limits and systematic errors allow for the atmosphere at [the Earth's limb](method/earth-limb.md) being
    denser than the standard atmosphere by this fraction.
    """
    max_air_loss: Probability = 0.1
    """A burst's flag `through_air` is set if the atmosphere at the Earth's limb may have absorbed more than this
    fraction of a typical magnetar burst's fluence.
    """
    min_air_probability: Probability = 0.5
    """For a burst with an uncertain position, the flag `through_air`, which warns of absorption at the Earth's limb, is
    set if the probability that the burst passed through thick atmosphere is above this value. The probability is
    estimated from the position and the spectrum.
    """
    min_goodness: Probability = 0.003
    """The flag `fit_is_poor` is set if the p-value of the fit (`goodness`) is below this value, or if one detector's
    p-value is below this value divided by the number of fitted detectors.
    """
    min_bound_sigma: Positive = 2
    """A spectral parameter is marked as bounded by the data (in its `_is_bounded_` column) if the likelihood rejects
    both ends of its prior range by this many σ.
    """
    min_visible_share: Annotated[Number, Field(ge=0.001, le=1)] = 0.01
    """A burst with an uncertain position is fitted only if at least this fraction of its error region was not behind
    the Earth.
    """
    masked_nai_kev: Annotated[PositiveRange | None, Paper("Sec. 6.1")] = None
    """An energy band to leave out of the spectral fits, such as `[30, 40]` for the iodine K edge. Every group of NaI
    energy channels that overlaps the band is left out.
    """
    fluence_band_kev: Annotated[EpeakRange, Paper("Sec. 6.1")] = (8, 200)
    """The energy band in which fluences and peak fluxes are reported."""
    bootstraps: Annotated[Integer, Field(ge=50, le=10_000)] = 400
    """The number of bootstrap repetitions from which the errors of T90 and of the fluence are computed."""
    t90_margin: Annotated[Number, Field(ge=0, le=2), Differs(0, "Sec. 6.1 allows for none")] = 0.15
    """The errors of T90 allow for a faint tail that is hidden in the noise after the burst's fitted interval. The tail
    may last for this fraction of the interval's length.
    """
    min_boxcar_snr: NonNegative = 2
    """A burst too faint to have a significant Bayesian block (interval of constant rate) is measured instead in its
    boxcar, the time interval in which the search found it. It gets a fluence only if the fluence in that boxcar has at
    least this SNR.
    """
    boxcar_scatter: Annotated[Number, Field(ge=0, le=2)] = 0.3
    """An extra scatter (σ in the natural logarithm) that is added to the errors of a faint burst's fluence if it is
    measured in the boxcar, the time interval in which the search found the burst. It allows for emission outside the
    boxcar, and for the search's preference for boxcars in which noise added counts.
    """
    min_t90_snr: NonNegative = 3
    """A burst's T90, T50 and peak fluxes are measured only if the fluence in its fitted interval has at least this SNR.
    """
