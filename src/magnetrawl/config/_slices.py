"""The settings of the time-resolved spectra of bright bursts."""

from typing import Annotated, Any

from pydantic import Field, field_validator

from magnetrawl.config._types import NonNegative, Number, OpenProbability, Positive, PositiveRange, Probability, Section


class Slices(Section):
    """The time-resolved spectra of bright bursts.

    Each burst is divided into consecutive time intervals, called slices, with the Bayesian blocks algorithm. Each slice
    is then fitted with the settings of the section `spectra`. See [time-resolved spectra](method/time-resolved.md).
    """

    enabled: bool = False
    """If true, the target `catalog` also fits time-resolved spectra, and writes them to `slices.parquet`."""
    min_burst_snr: NonNegative = 50
    """Only the catalog's bursts whose `snr` reaches this value are divided into time slices for time-resolved spectra.
    """
    models: Annotated[tuple[str, ...], Field(min_length=1)] = ("compt", "ottb")
    """The [photon models](tables.md#photon-models) that are fitted to each time slice of a burst."""
    min_snr: Positive = 20
    """Neighbouring Bayesian blocks (intervals of constant rate) are merged until each time slice of a burst has at
    least this SNR. Raising it gives fewer and longer slices.
    """
    band_kev: PositiveRange = (8, 200)
    """The energy band of the counts in which the Bayesian blocks (intervals of constant rate) are found and each time
    slice's SNR is measured.
    """
    band_splits_kev: tuple[Positive, ...] = (25, 50)
    """The energies at which `band_kev` is split into narrower bands, so that a change of hardness also ends a Bayesian
    block (an interval of constant rate). With `[]`, the blocks follow the total count rate alone.
    """
    false_alarm_probability: OpenProbability = 0.05
    """The probability that the Bayesian blocks algorithm finds a change of rate where there is none. Raising it gives
    more blocks.
    """
    min_bin_s: Annotated[Number, Field(ge=0.0005)] = 0.001
    """The width of the time bins from which the Bayesian blocks (intervals of constant rate) are built. The bins are
    widened if the burst's fitted interval would otherwise have more than 2,000 of them.
    """
    min_end_snr: NonNegative = 3
    """Bayesian blocks (intervals of constant rate) below this SNR are dropped from both ends of the burst's fitted
    interval before it is sliced, since they contain only the margin added around the burst.
    """
    max_shared_time: Probability = 0.2
    """Some of a burst's data may be stored only in coarse time bins. A slice's flag `is_resolved` is false if more than
    this fraction of the slice lies in stored bins that extend beyond it.
    """

    @field_validator("models", mode="before")
    @classmethod
    def _one_model_needs_no_list(cls, models: Any) -> Any:
        """Accept a single model name in place of a list."""
        return [models] if isinstance(models, str) else models
