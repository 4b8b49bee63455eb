"""The settings of the follow-up of GBM triggers in Swift/BAT's rates and images (paper Sec. 2.5, 4.2 and 4.3).

A boxcar is a time interval in which counts are summed. p_bat is the probability that an excess in BAT's rates is real,
and p_src the probability that a peak in a BAT image is real.
"""

from typing import Annotated, Literal

from pydantic import Field

from magnetrawl.config._origins import Differs, Paper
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


class BatRates(Section):
    """The search for an excess in Swift/BAT's count rates at the time of each GBM trigger (paper Eq. 5).

    The counts are summed in a boxcar, a time interval as long as the trigger. See [BAT rates](method/bat.md#rates).
    """

    max_delay_s: Annotated[NonNegative, Differs(0, "Eq. 5 is taken at the trigger's time")] = 0.05
    """The boxcar (the interval in which BAT's counts are summed) may shift from the GBM trigger's time by up to this
    much, rounded up to whole time bins. The shift allows for the light travel time between Fermi and Swift, which is up
    to 46 ms.
    """
    background_s: Annotated[Number, Field(ge=1)] = 5
    """BAT's background is fitted to at least this many seconds on each side of the boxcar (the interval in which the
    trigger's counts are summed).
    """
    background_boxcars: Annotated[Integer, Field(ge=5)] = 8
    """BAT's background is fitted to at least this many boxcar widths on each side of the boxcar (the interval in which
    the trigger's counts are summed). The longer of this and `background_s` is used.
    """
    drift_s: Annotated[Number, Field(ge=1)] = 20
    """The drift correction, which rescales the SNR by its local mean and scatter, is measured over at least this many
    seconds on each side of the boxcar (the interval in which the trigger's counts are summed).
    """
    drift_boxcars: Annotated[Integer, Field(ge=10)] = 25
    """The drift correction, which rescales the SNR by its local mean and scatter, is measured over at least this many
    boxcar widths on each side of the boxcar (the interval in which the trigger's counts are summed). The longer of this
    and `drift_s` is used.
    """
    outlier_sigma: Annotated[Number, Field(ge=3)] = 5
    """Spikes in BAT's rates above this significance are left out of the background fit and the drift correction (the
    rescaling of the SNR by its local mean and scatter). A spike must also exceed this significance in 15–25 keV to
    count as an instrumental glitch.
    """
    glitch_ratio: Positive = 3
    """A spike in BAT's rates is an instrumental glitch if it is this many times more significant in 15–25 keV than in
    the other energy bands together. The 15–25 keV band is then left out of the SNR.
    """
    max_glitch_s: NonNegative = 0.2
    """A spike in BAT's rates is tested for being an instrumental glitch only if the boxcar (the interval in which its
    counts are summed) is no longer than this.
    """
    max_shift_s: Positive = 300
    """The distribution of the SNR of noise in BAT's rates is measured at shifted times, which reach this far before and
    after the trigger.
    """
    default_duration_s: Positive = 0.128
    """The width of the boxcar (the interval in which BAT's counts are summed) for a trigger from a user's table that
    gives no duration.
    """


class Pbat(Section):
    """The fit that gives p_bat, the probability that an excess in Swift/BAT's rates is a real signal.

    The fit compares the SNRs at the triggers' times with those at shifted times. Its priors matter only in a run with
    few triggers. See [the probability of a joint detection](method/bat.md#the-probability-of-a-joint-detection).
    """

    duration_groups_s: Annotated[tuple[Positive, ...], Increasing] = (0.3, 2)
    """The durations (boxcar widths) at which the triggers are divided into groups for the fit of p_bat, the probability
    that BAT saw the trigger too. The triggers of each group share one distribution of the SNR of noise, which is
    measured in BAT's rates at times shifted away from the triggers.
    """
    min_signal_snr: Annotated[Number, Field(ge=1, le=10)] = 3
    """The lowest expected SNR in BAT's rates that counts as a real signal in the fit of p_bat, the probability that BAT
    saw a GBM trigger too.
    """
    prior_share: OpenProbability = 0.2
    """The prior estimate of the fraction of GBM triggers that BAT also detects."""
    signal_index: Positive = 1
    """The index k of the prior on the brightness of signals in BAT, N(>SNR) ∝ SNR^(−k). Raising it favours faint
    signals.
    """
    prior_triggers: Positive = 10
    """The priors on the fraction of triggers that BAT detects (`prior_share`) and on their brightness (`signal_index`)
    have as much weight in the fit as this many triggers.
    """


class BatImaging(Section):
    """The sky images that are made from Swift/BAT's coded-mask data at the times of triggers (paper Sec. 4.2).

    An image is made from an event file, which lists single photons, or from a scaled map, which has each detector's
    counts summed on board. See [BAT images](method/bat.md#images).
    """

    min_pbat: Annotated[Probability, Paper("Sec. 4.2")] = 0.5
    """A trigger's BAT images are searched for a counterpart (the burst's peak in the image) only if p_bat, the
    probability that BAT's rates show the burst, reaches this value.
    """
    min_rate_snr: Number = 1.5
    """Every trigger whose SNR in BAT's rates (`bat_snr`) reaches this value is imaged. The cut `min_pbat` on the
    probability that this excess is real is applied only afterwards, so that you can change it without needing BAT's
    files again.
    """
    band_kev: Annotated[PositiveRange, Paper("Sec. 4.2")] = (15, 350)
    """The energy band of the photons from which an image of event data is made."""
    min_snr: Annotated[Number, Field(ge=3.5), Paper("Sec. 4.3")] = 4
    """Peaks in an image are listed if their SNR is above this value."""
    min_partial_coding: Annotated[Number, Field(ge=0.001, lt=1)] = 0.01
    """The edge of the field of view. A direction is searched only if at least this fraction of the detector plane sees
    it through the coded mask.
    """
    max_slew_arcmin: Positive = 3
    """No image is made if Swift turns by more than this angle between the records of its attitude that enclose the
    image's time interval.
    """
    max_attitude_gap_s: Positive = 12
    """No image is made if the records of Swift's attitude around the image's time interval have a gap longer than this.
    """
    max_map_delay_s: NonNegative = 0.05
    """A scaled map (each BAT detector's counts, summed on board) is imaged for a trigger if its time interval overlaps
    the trigger or comes within this time of it.
    """
    hot_pixel_keep_fraction: Annotated[Number, Field(ge=0.5, le=1)] = 0.98
    """The search for hot and cold BAT detectors (those with abnormally many or few counts) takes the range of counts
    that contains this central fraction of all detectors as the normal range, as HEASoft's `bathotpix` does.
    """
    hot_pixel_guard_fraction: Probability = 0.25
    """The normal range of the BAT detectors' counts, which `hot_pixel_keep_fraction` sets, is widened by this fraction
    at each end before the detectors outside it are masked as hot (too many counts) or cold (too few). Raising it masks
    fewer detectors.
    """
    hot_pixel_guard_counts: NonNegative = 5
    """BAT detectors whose counts lie outside the normal range are masked. That range is widened by this many counts at
    each end, in addition to the fraction `hot_pixel_guard_fraction`.
    """
    background_images: Annotated[Integer, Field(ge=0, le=100)] = 2
    """The number of background images that are made for each image of a trigger. They are taken at random times in
    other observations, and measure how often noise makes a peak.
    """
    background_days: Annotated[Integer, Field(ge=0, le=366)] = 7
    """Background images, which measure how often noise makes a peak, are taken from observations within this many days
    of the trigger.
    """
    default_duration_s: Positive = 0.128
    """The length of the imaged time interval for a trigger from a user's table that gives no duration."""
    min_event_gap_s: Annotated[Number, Field(ge=0.001)] = 0.01
    """A time without any events (photons) in BAT's event file is treated as a gap in the data, and not as exposure, if
    it lasts at least this long and at least `event_gap_counts` events were expected in it.
    """
    event_gap_counts: Annotated[Number, Field(ge=10)] = 30
    """A time without any events (photons) in BAT's event file is treated as a gap in the data only if at least this
    many events were expected in it, at the lower of the rates just before and after it.
    """
    max_shower_ticks: Annotated[Integer, Field(ge=0, le=10), Differs(0, "Sec. 4.2 removes none")] = 3
    """The longest cosmic-ray shower that is removed from the events, in ticks of BAT's clock (0.1 ms each). With 0, no
    showers are removed.
    """
    shower_side_ticks: Annotated[Integer, Field(ge=2, le=50)] = 5
    """To recognize a cosmic-ray shower, its count rate is compared with the rates in this many ticks of 0.1 ms before
    it and after it. The higher of those two rates is used.
    """
    shower_ratio: Annotated[Number, Field(ge=1)] = 2
    """A spike in the count rate is removed as a cosmic-ray shower if it is significantly more than this many times the
    rate beside it. Raising the ratio removes fewer spikes.
    """
    flicker_neighbours: Annotated[Integer, Field(ge=20, le=1000)] = 100
    """To recognize a flickering (briefly noisy) detector, its counts in an image are compared with those of the
    illuminated detectors among this many nearest neighbours.
    """
    flicker_group: Annotated[Integer, Field(ge=0, le=19)] = 5
    """In the test for a flickering detector, this many of its brightest neighbours are left out of the comparison,
    because adjacent detectors may flicker together.
    """
    flicker_ratio: Annotated[Number, Field(ge=1)] = 3
    """A detector is treated as flickering if it has significantly more than this many times the counts of its
    illuminated neighbours. Raising the ratio removes fewer detectors.
    """
    cleaning_probability: OpenProbability = 1e-6
    """A cosmic-ray shower or a flickering detector is removed only if the Poisson probability of its excess counts is
    below this value.
    """


class Counterparts(Section):
    """The choice of a burst's counterpart among the peaks of its Swift/BAT image (paper Sec. 4.3).

    Each peak gets p_src, the probability that it is real and not noise, from its SNR and its offset from the GBM
    position. On-time images are those taken at the triggers' times, and background images are taken at unrelated times.
    See [counterparts](method/bat.md#counterparts).
    """

    model: Annotated[Literal["auto", "empirical", "analytic"], Paper("Eq. 6, with our prior, on a large run")] = "auto"
    """How p_src, the probability that a peak in a BAT image is real, is computed. `empirical` measures it from the
    run's own images with the paper's Eq. 6, which needs a large run. `analytic` uses a model of GBM's position error.
    `auto` is `empirical` if the run has enough peaks (`min_alpha_peaks`), and `analytic` otherwise.
    """
    alpha_snr: Annotated[PositiveRange, Paper("Sec. 4.3")] = (4.25, 4.75)
    """The range of SNR of a sample of BAT image peaks that is nearly pure noise. The peaks in this range and in
    `alpha_offset_deg` are counted in images at the triggers' times and in background images, and the ratio of the two
    counts is the normalization α of the paper's Eq. 6.
    """
    alpha_offset_deg: Annotated[PositiveRange, Paper("Sec. 4.3")] = (45, 55)
    """The range of offsets from the GBM position of a sample of BAT image peaks that is nearly pure noise. The peaks in
    this range and in `alpha_snr` are counted in images at the triggers' times and in background images, and the ratio
    of the two counts is the normalization α of the paper's Eq. 6.
    """
    min_alpha_peaks: Annotated[Integer, Field(ge=1)] = 200
    """With `model: auto`, p_src (the probability that a peak is real) is measured from the run's own images only if the
    images at the triggers' times and the background images each have at least this many noise peaks in the ranges
    `alpha_snr` and `alpha_offset_deg`.
    """
    smoothing_log_snr: Positive = 0.04
    """The width (Gaussian σ), in the natural logarithm of the SNR, with which the distributions of the image peaks are
    smoothed when p_src (the probability that a peak is real) is measured from the run's own images.
    """
    smoothing_deg: Positive = 3
    """The width (Gaussian σ), in the offset from the GBM position, with which the distributions of the image peaks are
    smoothed when p_src (the probability that a peak is real) is measured from the run's own images.
    """
    analytic_scatter: Annotated[Number, Field(gt=0, le=10)] = 0.2
    """When p_src (the probability that a peak is real) is measured from the run's own images, it has a prior centred on
    the value from a model of GBM's position error. This is the prior's σ in the natural logarithm of the odds. Raising
    it lets p_src follow the measured densities of peaks, and their noise, more closely.
    """
    prior_snr: Annotated[PositiveRange, Paper("Sec. 4.3")] = (10, 50)
    """The SNR range of the image peaks that are taken as certain bursts, and from which the sky prior is estimated. The
    sky prior favours peaks that lie at a source which bursts repeatedly.
    """
    prior_offset_deg: Annotated[PositiveRange, Paper("Sec. 4.3")] = (1, 10)
    """The range of offsets from the GBM position of the image peaks that are taken as certain bursts, and from which
    the sky prior is estimated. The sky prior favours peaks that lie at a source which bursts repeatedly.
    """
    psf_radius_arcmin: Annotated[Number, Field(gt=0, le=60), Paper("Sec. 4.3")] = 6
    """The radius of the patch of sky that the sky prior, which favours image peaks at a repeating source, assigns to
    one source. It represents BAT's point-spread function.
    """
    passoc_from: Annotated[Literal["odds", "psource"], Differs("psource", "Eq. 8 weighs peaks by p_src")] = "odds"
    """How the burst's counterpart is chosen among the peaks of one BAT image. The peak with the greatest weight is
    chosen, and each weight includes the prior probability of a burst from that patch of sky. With `psource`, the weight
    is proportional to p_src, the probability that the peak is real, as in the paper's Eq. 8. With `odds`, it is
    proportional to p_src / (1 − p_src), which separates bright peaks better. The normalized weights are the columns
    `passoc` and `passoc_odds`, respectively, of `bat/peaks.parquet`.
    """
    max_offset_deg: Annotated[Positive, Paper("Sec. 4.3")] = 30
    """A peak in a BAT image is accepted as a burst's counterpart only if it lies closer than this to the burst's GBM
    position.
    """
    max_exposure_s: Annotated[Positive, Paper("Sec. 4.3")] = 10
    """A peak in a BAT image is accepted as a burst's counterpart only if the exposure of its image is shorter than
    this.
    """
    match_radius_arcmin: Annotated[Positive, Paper("Sec. 4.3")] = 4
    """A counterpart (a burst's peak in a BAT image) is identified with a known magnetar if it lies within this angle of
    the magnetar's position.
    """
    min_psource: Annotated[Probability, Paper("Sec. 4.3")] = 0.5
    """A burst counts as localized by BAT if its peak in the BAT image has a p_src (probability of being real) above
    this value.
    """
    secure_psource: Annotated[Probability, Paper("Sec. 4.3")] = 0.9
    """The table `bat/localized_magnetars.parquet` counts, in its column `n_secure`, the bursts whose peak in the BAT
    image has a p_src (probability of being real) above this value.
    """
    astrometry_snr: Annotated[Number, Field(ge=6)] = 8
    """A peak in a BAT image with at least this SNR is assumed to be real, and is used to check Swift's attitude
    (orientation) against the positions of known sources. Peaks with a p_src (probability of being real) above
    `min_psource` are used for the check too.
    """
    max_attitude_error_deg: Annotated[Number, Field(ge=0, le=10)] = 2
    """Swift's attitude (orientation) for an image is marked `displaced`, meaning that the image may be shifted on the
    sky, if a real peak matches no known source, but lies within this angle of a magnetar or a listed X-ray binary.
    """
    same_pointing_s: NonNegative = 1800
    """If no peak in a BAT image can be used to check Swift's attitude (orientation), the image takes the result of the
    check from another image that has the same attitude and was made within this time.
    """
