"""The choices that a user may make for one fit, and the checks of those choices."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from magnetrawl.errors import InputError
from magnetrawl.gbm import DETECTORS
from magnetrawl.spectra import PHOTON_MODELS

_SHORTEST_INTERVAL_S = 1e-5


def _checked_interval(given: Sequence[float]) -> tuple[float, float]:
    """Return the user's start and stop as floats. Raise an `InputError` unless they make a finite interval."""
    try:
        start_s, stop_s = np.asarray(given, float).tolist()
        is_valid = np.isfinite(stop_s - start_s) and stop_s - start_s >= _SHORTEST_INTERVAL_S
    except (TypeError, ValueError):
        is_valid = False
    if not is_valid:
        raise InputError("interval_s", f"is {given!r}: should be a start and a later stop in seconds, such as (0, 0.5)")
    return start_s, stop_s


def _checked_names(argument: str, given: Iterable[str], known: Collection[str]) -> tuple[str, ...]:
    """Return the user's names, each once and in the order of `known`. Raise an `InputError` for an unknown name."""
    listed = [given] if isinstance(given, str) or not isinstance(given, Iterable) else list(given)
    names = {str(name).strip().lower() for name in listed}
    if not names or not names <= set(known):
        raise InputError(argument, f"is {given!r}: should be one or more of {', '.join(known)}")
    return tuple(name for name in known if name in names)


@dataclass(frozen=True)
class FitOptions:
    """A user's choices for one fit. Any that is None is made automatically, as for the catalog.

    Parameters
    ----------
    interval_s
        The start and stop of the fit, in seconds from the burst's time.
    detectors
        The names of the detectors to fit, such as `n9` and `b1`.
    models
        The names of the photon models to fit, such as `compt`.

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
