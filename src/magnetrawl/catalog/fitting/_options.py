"""What a user may choose for one fit."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from magnetrawl.errors import InputError
from magnetrawl.gbm import DETECTORS
from magnetrawl.spectra import PHOTON_MODELS

_SHORTEST_INTERVAL_S = 1e-5


def _checked_interval(given: Sequence[float]) -> tuple[float, float]:
    try:
        start_s, stop_s = np.asarray(given, float).tolist()
        is_valid = np.isfinite(stop_s - start_s) and stop_s - start_s >= _SHORTEST_INTERVAL_S
    except (TypeError, ValueError):
        is_valid = False
    if not is_valid:
        raise InputError("interval_s", f"is {given!r}: should be a start and a later stop in seconds, such as (0, 0.5)")
    return start_s, stop_s


def _checked_names(argument: str, given: Iterable[str], known: Collection[str]) -> tuple[str, ...]:
    """The given names, each once and in the usual order."""
    listed = [given] if isinstance(given, str) or not isinstance(given, Iterable) else list(given)
    names = {str(name).strip().lower() for name in listed}
    if not names or not names <= set(known):
        raise InputError(argument, f"is {given!r}: should be one or more of {', '.join(known)}")
    return tuple(name for name in known if name in names)


@dataclass(frozen=True)
class FitOptions:
    """The choices for one fit. Whatever is None is chosen as it is for the catalog.

    Parameters
    ----------
    interval_s
        The start and stop, in seconds from the burst's time.
    detectors
        Names such as `n9` and `b1`.
    models
        Names of photon models, such as `compt`.

    Raises
    ------
    InputError
        If the interval is empty, or a name is unknown.
    """

    interval_s: tuple[float, float] | None = None
    detectors: Sequence[str] | None = None
    models: Sequence[str] | None = None

    def __post_init__(self) -> None:
        if self.interval_s is not None:
            object.__setattr__(self, "interval_s", _checked_interval(self.interval_s))
        if self.detectors is not None:
            object.__setattr__(self, "detectors", _checked_names("detectors", self.detectors, DETECTORS))
        if self.models is not None:
            object.__setattr__(self, "models", _checked_names("models", self.models, PHOTON_MODELS))
