"""Which detectors a burst is fitted with.

The response holds within about 10% for a detector that faces the source. It promises far too many counts for one that
sees the source from the side or through the spacecraft, and it knows nothing of the solar panels.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from magnetrawl.catalog.counts._counts import BinnedCounts
from magnetrawl.catalog.counts._gaps import covered_s
from magnetrawl.config import Spectra
from magnetrawl.errors import InputError
from magnetrawl.gbm import DETECTORS, NAI, Groups
from magnetrawl.records import Cutout
from magnetrawl.spectra import bremsstrahlung_photons, profile_log_likelihood

_MAGNETAR_KT_KEV, _HARD_KT_KEV = 30.0, 1000.0
_TRIED_KT_KEV = np.geomspace(4, 2000, 28)
_COMPARED_BELOW_KEV = (25, 300)
"""Thin matter takes only the softest photons, and a faint burst shows a loss only in its sum."""


def _areas_cm2(groups: Groups, area_cm2: np.ndarray, names: Iterable[str], kt_kev: float) -> dict[str, float]:
    """Each detector's area for a bremsstrahlung spectrum, the largest first."""
    by_group = np.asarray(bremsstrahlung_photons(kt_kev)) @ area_cm2
    areas_cm2 = {name: float(by_group[groups.columns(name)].sum()) for name in names}
    return dict(sorted(areas_cm2.items(), key=lambda item: -item[1]))


def illuminated_detectors(groups: Groups, area_cm2: np.ndarray, names: Iterable[str], min_share: float) -> list[str]:
    """Those of these detectors that have at least a share of the best one's area."""
    areas_cm2 = _areas_cm2(groups, area_cm2, names, _MAGNETAR_KT_KEV)
    return [name for name, own_cm2 in areas_cm2.items() if own_cm2 >= min_share * max(areas_cm2.values())]


def groups_of(groups: Groups, names: Iterable[str]) -> np.ndarray:
    """Which groups belong to these detectors."""
    is_theirs = np.zeros(len(groups), bool)
    for name in names:
        is_theirs[groups.columns(name)] = True
    return is_theirs


def with_data(groups: Groups, binned: BinnedCounts) -> list[str]:
    """The detectors that count in the window."""
    return [name for name in DETECTORS if binned.background[:, groups.columns(name)].any()]


def facing_detectors(groups: Groups, area_cm2: np.ndarray, names: list[str], settings: Spectra) -> list[str]:
    """The NaI detectors with enough area, and the better BGO. The other one looks through the spacecraft."""
    nai, bgo = [name for name in names if name in NAI], [name for name in names if name not in NAI]
    nearer_bgo = list(_areas_cm2(groups, area_cm2, bgo, _HARD_KT_KEV))[:1]
    return illuminated_detectors(groups, area_cm2, nai, settings.min_relative_area) + nearer_bgo


def rough_photons(binned: BinnedCounts, area_cm2: np.ndarray) -> np.ndarray:
    """The bremsstrahlung spectrum that fits best. It is close enough to compare detectors or directions."""
    photons = np.asarray(bremsstrahlung_photons(_TRIED_KT_KEV))
    templates = photons @ area_cm2 * binned.burst_live_fraction()
    return photons[np.argmax(profile_log_likelihood(binned.counts.sum(0), binned.background.sum(0), templates))]


def _deficit_sigma(
    binned: BinnedCounts, signals: np.ndarray, own: np.ndarray, others: np.ndarray, error: float
) -> float:
    """How far some groups' excess lies below what the other groups lead one to expect."""
    counts, background = binned.counts.sum(0), binned.background.sum(0)
    if not (signals @ own).all() or not (signals @ others).all():
        return 0.0
    ratios = (signals @ own) / (signals @ others)
    expected = ratios[0] * max((counts - background) @ others, 0)
    of_counts = background @ own + expected + ratios[0] ** 2 * (counts @ others)
    # Either side of the comparison has the calibration's error.
    of_response = expected**2 * (2 * error**2 + np.var(np.log(ratios)))
    return float((expected - (counts - background) @ own) / np.sqrt(of_counts + of_response))


def shaded_detectors(
    groups: Groups, binned: BinnedCounts, signals: np.ndarray, facing: list[str], settings: Spectra
) -> list[str]:
    """The NaI detectors that count too little beside the others, the worst first.

    Matter that the response lacks can only take photons away, so an excess never counts against a detector. `signals`
    holds the burst's counts by group before dead time, from the fitted direction and then from any other possible ones.
    """
    kept, shaded = [name for name in facing if name in NAI], []
    signals = signals * binned.burst_live_fraction()

    def deficit_sigma(name: str) -> float:
        own = groups_of(groups, [name])
        others = groups_of(groups, kept) & ~own
        bands = (groups.top_kev <= top_kev for top_kev in _COMPARED_BELOW_KEV)
        error = settings.calibration_error
        return max(_deficit_sigma(binned, signals, own & band, others & band, error) for band in bands)

    while len(kept) > 1 and deficit_sigma(worst := max(kept, key=deficit_sigma)) > settings.max_deficit_sigma:
        kept.remove(worst)
        shaded.append(worst)
    return shaded


class Choice(NamedTuple):
    """The detectors of a fit."""

    used: list[str]
    shaded: list[str]
    """Those that face the source, but were left out for counting too little."""
    is_oblique: bool
    """Whether even the best of those used sees the source from the side."""

    @property
    def is_doubtful(self) -> bool:
        """Whether the response may be far off in the detectors that are left."""
        return self.is_oblique or len(self.shaded) >= len(set(self.used) & set(NAI)) > 0


def choose_detectors(
    cutout: Cutout,
    groups: Groups,
    window_s: tuple[float, float],
    binned: BinnedCounts,
    area_cm2: np.ndarray,
    signals: np.ndarray,
    settings: Spectra,
    given: Sequence[str] | None = None,
) -> Choice:
    """Take the detectors that face the source and agree with each other, unless the user asks for others or all."""
    used = available = with_data(groups, binned)
    areas_cm2, shaded = _areas_cm2(groups, area_cm2, available, _MAGNETAR_KT_KEV), []
    if given is not None:
        if missing := [name for name in given if name not in available]:
            raise InputError("detectors", f"names {', '.join(missing)}, for which the interval holds no data")
        used = list(given)
    elif settings.detectors == "facing":
        facing = facing_detectors(groups, area_cm2, available, settings)
        shaded = shaded_detectors(groups, binned, signals, facing, settings)
        used = [name for name in facing if name not in shaded]
        # Where the best detectors have a gap, a worse one is better than a hole in the light curve.
        for name in sorted((name for name in areas_cm2 if name in NAI), key=shaded.__contains__):
            nai = [each for each in used if each in NAI]
            if covered_s(cutout, [*nai, name], window_s) > covered_s(cutout, nai, window_s) + binned.bin_s / 2:
                used.append(name)
    is_oblique = max((areas_cm2[name] for name in used), default=0) < settings.min_area_cm2
    return Choice([name for name in available if name in used], sorted(set(shaded) - set(used)), is_oblique)
