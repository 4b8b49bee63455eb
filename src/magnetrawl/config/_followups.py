"""The settings of the follow-ups, which search GBM's data at given times, such as those of fast radio bursts."""

from typing import Annotated

from pydantic import Field

from magnetrawl.config._types import Integer, NonNegative, Number, OpenProbability, Section


class FollowupSearch(Section):
    """The search for a burst at given times, such as those of fast radio bursts.

    The on-source window, the interval around each time that is searched, is compared with off-source windows, which
    measure the noise in the neighbouring data. A candidate is a peak of the SNR in a window, and candidates are ranked
    by `ranking_snr`, which is the SNR with a penalty for short boxcars (intervals of summed counts). The boxcars and
    the background are set in the section `search`. See [follow-ups](method/followups.md).
    """

    max_false_alarm_probability: OpenProbability = 0.01
    """A follow-up has the status `detected` if the probability that noise alone gives a peak as significant as the best
    one in the searched interval is below this value.
    """
    max_false_alarms_per_day: NonNegative = 1
    """A candidate (a peak of the SNR) is listed in `followups/bursts.parquet` if noise gives fewer than this many such
    candidates a day, even if it is not significant for the whole of a long on-source window (the interval searched).
    """
    reference_duration_s: Annotated[Number, Field(ge=0.001, le=10)] = 0.1
    """Boxcars (intervals of summed counts) shorter than this get a penalty in `ranking_snr`, the SNR by which peaks are
    ranked, because the searched interval contains more of them. Every boxcar width up to this one then contributes
    equally to the false alarms.
    """
    background_reach_s: Annotated[Number, Field(ge=10, le=280)] = 100
    """Off-source windows, the intervals in which the noise is measured, are taken from this much time before and after
    the on-source window (the interval searched). Raising it gives more off-source windows.
    """
    longest_like_window_s: Annotated[Number, Field(ge=0.5, le=20)] = 2
    """The greatest length of an off-source window (the key's "like window"), which is an interval of neighbouring data
    in which the noise is measured. A longer on-source window (the interval searched) is treated as a series of
    independent windows of this length.
    """
    anchor_rank: Annotated[Integer, Field(ge=3)] = 10
    """The false-alarm probability is counted directly if at least this many off-source windows (neighbouring intervals
    that measure the noise) have a peak as high as the candidate's. Otherwise it is extrapolated with a model of noise,
    normalized at the off-source window that has this rank when they are sorted by their highest peak. With fewer than
    twice this many off-source windows, the model is used alone.
    """
    calibration_snr: Annotated[Number, Field(ge=1, le=4.5)] = 3.5
    """In a follow-up toward a position, the highest peak of each time window has its SNR calibrated to Gaussian σ, and
    corrected for background drift, if its `ranking_snr` (the SNR with a penalty for short durations) reaches this
    value. The value should lie well below the highest `anchor_rank` peaks of the neighbouring windows that measure the
    noise.
    """
    sky_calibration_snr: Annotated[Number, Field(ge=1, le=4.5)] = 4.2
    """In a follow-up of the whole sky, where noise reaches higher SNRs, the highest peak of each time window has its
    SNR calibrated to Gaussian σ, and corrected for background drift, if its `ranking_snr` (the SNR with a penalty for
    short durations) reaches this value. The value should lie well below the highest `anchor_rank` peaks of the
    neighbouring windows that measure the noise.
    """
    veto_snr: Annotated[Number, Field(ge=4.5)] = 5.5
    """The vetoes are applied to peaks whose `ranking_snr` (the SNR with a penalty for short durations) reaches this
    value, both in the searched interval and in those that measure the noise. At lower SNRs they can hardly tell an
    instrumental artefact from a burst.
    """
    max_doubtful_veto_snr: NonNegative = 8
    """A peak that was vetoed as an instrumental artefact, but has a `ranking_snr` (the SNR with a penalty for short
    durations) below this value, may still be a faint real burst, so the upper limits allow for a burst as bright as
    that peak.
    """
    sky_templates: Annotated[Integer, Field(ge=1)] = 96
    """A follow-up without a position searches the whole sky with this many templates (expected patterns of counts, each
    for one direction and spectrum), which are the first ones of the template bank.
    """
    response_blur_deg: Annotated[Number, Field(ge=0, le=20)] = 4
    """In a search toward a position, each template (the expected pattern of counts for one spectrum) is averaged over
    that position and directions this far from it, to allow for errors of the detector response.
    """
    area_error: Annotated[Number, Field(ge=0, le=0.5)] = 0.05
    """The relative error (1σ) of the detectors' effective area that the upper limits allow for."""
    confidence: Annotated[Number, Field(ge=0.5, le=0.99)] = 0.9
    """The confidence level of the upper limits. At the limiting fluence, this fraction of bursts would have been more
    significant than the highest peak in the searched interval.
    """
    prior_association: OpenProbability = 0.5
    """The prior probability that a detected burst comes from the position in the user's table of follow-ups. It is
    combined with the burst's sky map to give the column `position_probability`.
    """
    division_probability: OpenProbability = 1e-4
    """A trigger may contain bursts from two sources. Its earlier and later parts are localized separately if the
    distribution of its counts among the detectors changes with a p-value below this.
    """
    longest_divided_s: Annotated[Number, Field(ge=0, le=15)] = 10
    """Emission that lasts longer than this is never divided into bursts from two sources."""
    unrelated_per_day: NonNegative = 20
    """The assumed rate of real but unrelated transients that pass the vetoes, from which the column
    `chance_coincidence` (the probability that one falls in the searched interval) is computed. The rate of other
    triggers seen near that interval is added to it.
    """
