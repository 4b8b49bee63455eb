"""The settings of the search: its channel groups, template bank, matched filter and time slides (paper Sec. 2).

A template is the pattern of counts expected from one direction and spectrum, and a boxcar is a time interval in which
counts are summed. A time slide repeats the search with the detectors shifted in time, to measure the noise.
"""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from magnetrawl.config._origins import Authors, Differs, Paper
from magnetrawl.config._types import Increasing, Integer, Number, Positive, Probability, Section

_Alpha = Annotated[Number, Field(ge=-2, le=5)]
_Beta = Annotated[Number, Field(ge=-10, le=1)]
_Epeak = Annotated[Number, Field(ge=5, le=20000)]
AlphaRange = Annotated[tuple[_Alpha, _Alpha], Increasing]
BetaRange = Annotated[tuple[_Beta, _Beta], Increasing]
EpeakRange = Annotated[tuple[_Epeak, _Epeak], Increasing]

_PAPER_DURATIONS_S = (
    0.003, 0.004, 0.005, 0.007, 0.009, 0.012, 0.016, 0.022, 0.030, 0.040, 0.054, 0.073, 0.098, 0.133,
    0.179, 0.242, 0.327, 0.441, 0.596, 0.804, 1.086, 1.466, 1.979, 2.671, 3.606, 4.869, 6.573,
)  # fmt: skip
# Boxcars below 3 ms grow by at most this ratio from one to the next, and are made of time bins of 50 µs.
_SHORT_WIDTH_RATIO, _SHORT_BINS_PER_S = 1.4, 20_000
_NAI_EDGES_KEV = (8, 12, 15, 18.5, 22.5, 27, 33, 40, 49, 62, 80, 105, 145, 205, 300, 500, 900)


class BandRanges(Section):
    """The ranges of the three parameters of a Band spectrum, for the sections that need them."""

    alpha: AlphaRange
    """The range of the low-energy photon index α."""
    beta: BetaRange
    """The range of the high-energy photon index β."""
    epeak_kev: EpeakRange
    """The range of the peak energy."""

    @model_validator(mode="after")
    def _beta_can_be_below_alpha(self) -> Self:
        """Check that every α in its range has some β below it, as a Band spectrum requires."""
        if self.beta[0] >= self.alpha[0]:
            raise ValueError("beta should start below alpha, since a Band spectrum is steeper at high energies")
        return self


class Channels(Section):
    """The groups into which each GBM detector's 128 energy channels are summed.

    The search, the localization and the spectral fits all use these channel groups. See [the
    response](method/search.md#response).
    """

    nai_edges_kev: Annotated[tuple[Annotated[Number, Field(ge=4, le=2000)], ...], Field(min_length=2), Increasing] = (
        _NAI_EDGES_KEV
    )
    """The energies at the edges of the channel groups (energy channels that are summed) of the twelve sodium iodide
    (NaI) detectors. Each edge is moved to the nearest channel edge of the data file.
    """
    bgo_edges_kev: Annotated[tuple[Annotated[Number, Field(ge=100, le=5e4)], ...], Field(min_length=2), Increasing] = (
        180,
        300,
        500,
        900,
        1800,
        5000,
        38000,
    )
    """The energies at the edges of the channel groups (energy channels that are summed) of the two bismuth germanate
    (BGO) detectors. Each edge is moved to the nearest channel edge of the data file.
    """


class MagnetarSpectra(BandRanges):
    """The Band spectra that represent magnetar bursts in the template bank.

    The default ranges cover spectra from thermal bremsstrahlung to blackbodies, with little or no high-energy tail. See
    [the bank](method/search.md#bank).
    """

    alpha: AlphaRange = (-1.3, 1.5)
    """The range of the low-energy Band index α of the magnetar-like spectra."""
    beta: BetaRange = (-10, -5)
    """The range of the high-energy Band index β of the magnetar-like spectra."""
    epeak_kev: EpeakRange = (15, 60)
    """The range of the peak energy of the magnetar-like spectra, which is drawn uniformly in its logarithm."""


class Bank(BandRanges):
    """The bank of templates that the search tries.

    A template is the pattern of counts that a burst with one direction and one spectrum gives in GBM's detectors. The
    templates are chosen from many random trial signals with Band spectra. See [the bank](method/search.md#bank).
    """

    tuning: Annotated[Literal["general", "magnetar"], Paper("Sec. 2.2")] = "general"
    """`general` builds a bank of templates (expected patterns of counts) for bursts of any spectrum. `magnetar` builds
    every template from the spectra of `bank.magnetars`, at the cost of sensitivity to hard bursts.
    """
    size: Annotated[Integer, Field(ge=1, le=4000), Differs(500, "Sec. 2.2")] = 850
    """The number of templates (expected patterns of counts) that the search tries. A larger bank matches bursts more
    closely. With the paper's 500 or so, one signal in ten loses more than 5% of its SNR.
    """
    alpha: Annotated[AlphaRange, Authors()] = (-1.5, 3)
    """The range of the low-energy Band index α of the trial signals from which the templates are chosen."""
    beta: Annotated[BetaRange, Authors()] = (-5, -1.6)
    """The range of the high-energy Band index β of the trial signals from which the templates are chosen."""
    epeak_kev: Annotated[EpeakRange, Authors()] = (10, 3000)
    """The range of the peak energy of the trial signals from which the templates are chosen. It is drawn uniformly in
    its logarithm.
    """
    magnetar_share: Annotated[Probability, Differs(0, "the authors' code has no such share")] = 0.33
    """With `tuning: general`, the fraction of the trial signals, from which the templates are chosen, whose spectra are
    drawn from the magnetar-like ranges in `bank.magnetars` instead of the general ranges.
    """
    magnetars: MagnetarSpectra = MagnetarSpectra()


class Search(Section):
    """The matched-filter search of GBM's data for bursts.

    The search sums the counts in boxcars, which are time intervals of fixed width that slide along the data. It weights
    the counts with templates, the patterns expected for a burst with one direction and spectrum, whose whole set is the
    bank. It stores a cut-out, a copy of the nearby data, for each trigger. See [the search](method/search.md#search)
    and [cut-outs](reference/storage.md#cut-outs).
    """

    threshold_sigma: Annotated[Number, Field(ge=4, le=1000), Authors()] = 6.3
    """The lowest SNR of a trigger, calibrated to Gaussian standard deviations. It also sets the amplitude of the barely
    detectable burst for which the matched filter's weights are optimized. Lowering it finds fainter bursts, and many
    more noise triggers.
    """
    durations_s: Annotated[
        tuple[Annotated[Number, Field(ge=0.001, le=10)], ...],
        Field(min_length=1),
        Increasing,
        Authors("table; Sec. 2.2 counts 22"),
    ] = _PAPER_DURATIONS_S
    """The widths of the boxcars (the time intervals in which counts are summed), which are rounded to whole
    milliseconds. Use `shortest_duration_s` to add shorter boxcars.
    """
    shortest_duration_s: Annotated[Number, Field(ge=0.00025, le=0.0025)] | None = None
    """If this is set, the search of the whole sky also uses [short boxcars](method/search.md#bursts-shorter-than-3-ms)
    (intervals of summed counts), from this width up to 3 ms. Follow-ups and the exposure do not use them.
    """
    shower_s: Annotated[Number, Field(ge=0, le=2e-5)] = 3e-6
    """In the boxcars (intervals of summed counts) below 3 ms that `shortest_duration_s` adds, an event (a single count)
    is ignored if it follows an event in any detector within this time. This shared dead time suppresses cosmic-ray
    showers, which strike many detectors at once.
    """
    shower_free_sigma: Annotated[Number, Field(ge=4)] = 10
    """A boxcar (interval of summed counts) below 3 ms that reaches this SNR, although the counts that follow each other
    within `shower_s` were removed, is not a cosmic-ray shower, and is measured again with all of its counts.
    """
    filter: Literal["screened", "exhaustive"] = "screened"
    """`screened` first tests the data with a few templates (expected patterns of counts), and tries the whole bank of
    templates only on the boxcars (time intervals) that pass. `exhaustive` tries the whole bank on every boxcar, which
    is slow. It uses a GPU if JAX finds one.
    """
    exhaustive_margin_sigma: Annotated[Number, Field(gt=0, le=3)] = 0.7
    """With `filter: exhaustive`, every boxcar (interval of summed counts) that comes within this many σ of
    `threshold_sigma` is measured again exactly, calibrated to Gaussian σ, and corrected for background drift.
    """
    screening_templates: Annotated[Integer, Field(ge=1)] = 96
    """The number of templates (expected patterns of counts), from the start of the bank, with which the search's first,
    screening pass tests all the data. The whole bank is tried only on the time intervals that pass.
    """
    screening_margin_sigma: Positive = 1.8
    """The threshold of the search's first, screening pass lies this many σ below `threshold_sigma`, because its few
    templates (expected patterns of counts) may match a burst poorly. Raising the margin loses fewer bursts, and takes
    longer.
    """
    background_window_durations: Positive = 30
    """The length of the data to which the background is fitted on each side of a boxcar (interval of summed counts), in
    boxcar widths. The length is kept within `background_window_s`.
    """
    background_window_s: Annotated[
        tuple[Annotated[Number, Field(ge=2)], Annotated[Number, Field(le=100)]], Increasing, Authors()
    ] = (10, 100)
    """The shortest and the longest length of the data to which the background is fitted on each side of a boxcar
    (interval of summed counts).
    """
    background_gap_durations: Annotated[Number, Field(ge=1, le=6), Authors()] = 3
    """The length of the gap around a boxcar (interval of summed counts) that is left out of its background fit, in
    boxcar widths.
    """
    loud_sigma: Annotated[Number, Field(ge=3)] = 4.5
    """Times at which the summed count rate is this many σ above its running median (the key's "loud" times) are
    excluded from the background fit, so that bursts do not raise the background. They are still searched.
    """
    min_quiet_s: Annotated[Number, Field(gt=0, le=80)] = 0.1
    """Two pulses give separate triggers only if the emission pauses between them for at least this long. The paper's
    authors instead keep one trigger in 80 s.
    """
    long_episode_s: Positive = 2
    """Two intervals of continuous emission (the key's "episodes") that are both longer than this are joined into one
    trigger if the pause between them is shorter than both, as in a long gamma-ray burst.
    """
    ramp_sigma: Number = 2
    """Emission at the beginning or end of the data gives a trigger only if it is at least this many σ above the count
    rate on both of its sides. Otherwise it is taken for a rise of the background (the key's "ramp"), as near the South
    Atlantic Anomaly.
    """
    block_s: Annotated[Integer, Field(ge=1, le=120)] = 8
    """This key has no effect. It is accepted so that older configs still run."""
    exact_cutout_s: Annotated[Number, Field(ge=0.4)] = 1
    """A trigger's cut-out (the data stored around it) keeps the arrival time of every photon for this long before and
    after the trigger's emission, and only binned counts beyond that. A trigger with an SNR below `faint_cutout_sigma`
    gets a quarter of this margin.
    """
    faint_cutout_sigma: Positive = 10
    """The cut-out (stored data) of a trigger below this SNR keeps the photons' arrival times for only a quarter of the
    usual margin `exact_cutout_s` before and after its emission. Most triggers are below the default, and are too faint
    to show precursor or tail emission.
    """
    longest_exact_s: Annotated[Number, Field(ge=0.1)] = 0.5
    """The cut-out (stored data) of a trigger whose boxcar (interval of summed counts) is longer than this keeps only
    binned counts, and no arrival times of photons. A trigger that reaches the SNR `bright_cutout_sigma` keeps them for
    boxcars of up to 1.5 s.
    """
    bright_cutout_sigma: Positive = 30
    """The cut-out (stored data) of a trigger with at least this SNR keeps the photons' arrival times if the trigger's
    `duration` is at most 1.5 s, even if it exceeds the usual limit `longest_exact_s`.
    """

    @model_validator(mode="after")
    def _short_boxcars_are_usable(self) -> Self:
        """Check that `shortest_duration_s` adds some boxcars, and that their triggers get distinct identifiers."""
        if self.shortest_duration_s is None:
            return self
        if not self.short_durations_s:
            raise ValueError("shortest_duration_s should be below the first of durations_s")
        if self.min_quiet_s < 0.001:
            raise ValueError(
                "with shortest_duration_s, min_quiet_s should be 0.001 or more, "
                "because two triggers in one millisecond would get the same trigger_id"
            )
        return self

    @property
    def short_durations_s(self) -> tuple[float, ...]:
        """The boxcar widths that `shortest_duration_s` adds, evenly spaced in their logarithm and rounded to 50 µs."""
        longest_s = min(self.durations_s[0], _PAPER_DURATIONS_S[0])
        if self.shortest_duration_s is None or (span := longest_s / self.shortest_duration_s) <= 1:
            return ()
        steps = math.ceil(math.log(span, _SHORT_WIDTH_RATIO))
        bins = {round(self.shortest_duration_s * span ** (step / steps) * _SHORT_BINS_PER_S) for step in range(steps)}
        return tuple(each / _SHORT_BINS_PER_S for each in sorted(bins))


class Slides(Section):
    """The time slides, which measure the rate of noise triggers for p_astro, the probability of astrophysical origin.

    A time slide shifts each detector's data by a different time, so that real bursts no longer coincide in the
    detectors, and repeats the search. See [time slides](method/triggers.md#time-slides).
    """

    count: Annotated[Integer, Field(ge=0, le=1000), Paper("Sec. 2.4")] = 1
    """The number of time slides, which are searches with the detectors shifted against each other in time. More slides
    measure the noise better, and each takes about as long as the search of the unshifted data, not counting the reading
    of the files.
    """
    spacing_s: Annotated[Number, Field(ge=0.5, le=5), Authors("code; some slides are wider")] = 4.6
    """The step between the time shifts of GBM's fourteen detectors in a time slide (a search of time-shifted data,
    which measures the noise). A time slide loses thirteen such steps from each continuous segment of data.
    """
    burst_sigma: Positive = 4
    """A trigger that still has this SNR without its best detector is taken for a real burst. Its data are replaced with
    simulated background before the detectors are shifted in time for the time slides, so that it is not counted as
    noise.
    """
