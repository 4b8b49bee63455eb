"""Settings of the time-resolved spectra."""

from typing import Annotated, Any

from pydantic import Field, field_validator

from magnetrawl.config._types import NonNegative, Number, OpenProbability, Positive, PositiveRange, Probability, Section


class Slices(Section):
    """Time-resolved spectra. Each slice is fitted with the settings of `spectra`."""

    enabled: bool = False
    """Whether the target `catalog` also writes [`slices.parquet`](method/time-resolved.md)."""
    min_burst_snr: NonNegative = 50
    """That table has the catalog's bursts whose `snr` reaches this."""
    models: Annotated[tuple[str, ...], Field(min_length=1)] = ("compt", "ottb")
    """The [photon models](tables.md#photon-models) that are fitted to each slice."""
    min_snr: Positive = 20
    """Bayesian blocks are merged until each has this SNR."""
    band_kev: PositiveRange = (8, 200)
    """Energies of the counts in which the blocks are found, and of a slice's SNR."""
    band_splits_kev: tuple[Positive, ...] = (25, 50)
    """The band is split here, so that a change of hardness ends a block too. With `[]` only the total rate counts."""
    false_alarm_probability: OpenProbability = 0.05
    """Of a change point of the blocks."""
    min_bin_s: Annotated[Number, Field(ge=0.0005)] = 0.001
    """The blocks are made of bins of this width, or of a 2000th of the window if that is more."""
    min_end_snr: NonNegative = 3
    """Blocks below this SNR are left out at both ends of the burst's window, where they hold only its padding."""
    max_shared_time: Probability = 0.2
    """A slice is not resolved if more than this share of it lies in stored time bins that reach beyond it."""

    @field_validator("models", mode="before")
    @classmethod
    def _one_model_needs_no_list(cls, models: Any) -> Any:
        return [models] if isinstance(models, str) else models
