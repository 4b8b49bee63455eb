"""Choose the detectors with which a burst is fitted.

The response is accurate to about 10% for a detector that faces the source. It predicts far too many counts for a
detector that sees the source from the side or through the spacecraft. It also omits the solar panels, which can shade a
detector.

"Groups" are channel groups: neighbouring energy channels of one detector, summed. The window is the time interval that
is fitted.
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
"""The bremsstrahlung temperatures at which effective areas are compared: a magnetar's, and a hard one for the BGOs."""
_TRIED_KT_KEV = np.geomspace(4, 2000, 28)
"""The bremsstrahlung temperatures among which `rough_photons` chooses."""
_COMPARED_BELOW_KEV = (25, 300)
"""Detectors are compared below each of these energies. Thin material absorbs only the softest photons, whereas a faint
burst shows a loss only in the sum over a wide band.
"""


def _areas_cm2(groups: Groups, area_cm2: np.ndarray, names: Iterable[str], kt_kev: float) -> dict[str, float]:
    """Return each detector's effective area for a bremsstrahlung spectrum, ordered from largest to smallest."""
    by_group = np.asarray(bremsstrahlung_photons(kt_kev)) @ area_cm2
    areas_cm2 = {name: float(by_group[groups.columns(name)].sum()) for name in names}
    return dict(sorted(areas_cm2.items(), key=lambda item: -item[1]))


def illuminated_detectors(groups: Groups, area_cm2: np.ndarray, names: Iterable[str], min_fraction: float) -> list[str]:
    """Select the detectors whose effective area for a magnetar's spectrum is not far below the best detector's.

    Parameters
    ----------
    groups
        The channel groups.
    area_cm2
        The effective area toward the source, (photon energies, groups).
    names
        The detectors to choose from.
    min_fraction
        The smallest area that is accepted, as a fraction of the largest among these detectors.

    Returns
    -------
    list of str
        The selected detectors, from the largest area to the smallest.
    """
    areas_cm2 = _areas_cm2(groups, area_cm2, names, _MAGNETAR_KT_KEV)
    return [name for name, own_cm2 in areas_cm2.items() if own_cm2 >= min_fraction * max(areas_cm2.values())]


def groups_of(groups: Groups, names: Iterable[str]) -> np.ndarray:
    """Mark the channel groups that belong to some detectors.

    Parameters
    ----------
    groups
        The channel groups of all detectors.
    names
        The detectors, such as `n9` and `b1`.

    Returns
    -------
    numpy.ndarray
        True for each group of those detectors, (groups,).
    """
    is_selected = np.zeros(len(groups), bool)
    for name in names:
        is_selected[groups.columns(name)] = True
    return is_selected


def detectors_with_data(groups: Groups, binned: BinnedCounts) -> list[str]:
    """Return the names of the detectors that have data in the window."""
    return [name for name in DETECTORS if binned.background[:, groups.columns(name)].any()]


def facing_detectors(groups: Groups, area_cm2: np.ndarray, names: list[str], settings: Spectra) -> list[str]:
    """Return the NaI detectors with enough area, and the better BGO. The other BGO looks through the spacecraft."""
    nai, bgo = [name for name in names if name in NAI], [name for name in names if name not in NAI]
    nearer_bgo = list(_areas_cm2(groups, area_cm2, bgo, _HARD_KT_KEV))[:1]
    return illuminated_detectors(groups, area_cm2, nai, settings.min_relative_area) + nearer_bgo


def rough_photons(binned: BinnedCounts, area_cm2: np.ndarray) -> np.ndarray:
    """Return the best-fitting bremsstrahlung spectrum, which is accurate enough to compare detectors or directions."""
    photons = np.asarray(bremsstrahlung_photons(_TRIED_KT_KEV))
    templates = photons @ area_cm2 * binned.burst_live_fraction()
    return photons[np.argmax(profile_log_likelihood(binned.counts.sum(0), binned.background.sum(0), templates))]


def _deficit_sigma(
    binned: BinnedCounts, signals: np.ndarray, own: np.ndarray, others: np.ndarray, error: float
) -> float:
    """Return by how many σ the net counts in the groups `own` fall short of what the groups `others` predict.

    `error` is the relative error of the calibration.
    """
    counts, background = binned.counts.sum(0), binned.background.sum(0)
    if not (signals @ own).all() or not (signals @ others).all():
        return 0.0
    # There is one ratio for each possible direction, and the first is for the fitted direction.
    ratios = (signals @ own) / (signals @ others)
    expected = ratios[0] * max((counts - background) @ others, 0)
    counting_variance = background @ own + expected + ratios[0] ** 2 * (counts @ others)
    # Both the tested groups and the others have a calibration error, hence the factor 2.
    response_variance = expected**2 * (2 * error**2 + np.var(np.log(ratios)))
    return float((expected - (counts - background) @ own) / np.sqrt(counting_variance + response_variance))


def shaded_detectors(
    groups: Groups, binned: BinnedCounts, signals: np.ndarray, facing: list[str], settings: Spectra
) -> list[str]:
    """Return the NaI detectors that count significantly less than the others predict, the worst first.

    Material that is missing from the response can only absorb photons, so a detector is never rejected for an excess.
    `signals` contains the burst's predicted counts before dead time, (directions, groups), with the fitted direction
    first.
    """
    kept, shaded = [name for name in facing if name in NAI], []
    signals = signals * binned.burst_live_fraction()

    def deficit_sigma(name: str) -> float:
        own = groups_of(groups, [name])
        others = groups_of(groups, kept) & ~own
        bands = (groups.top_kev <= top_kev for top_kev in _COMPARED_BELOW_KEV)
        error = settings.calibration_error
        return max(_deficit_sigma(binned, signals, own & band, others & band, error) for band in bands)

    # Remove one detector at a time, because a shaded detector lowers the predictions for all the others.
    while len(kept) > 1 and deficit_sigma(worst := max(kept, key=deficit_sigma)) > settings.max_deficit_sigma:
        kept.remove(worst)
        shaded.append(worst)
    return shaded


class DetectorChoice(NamedTuple):
    """The detectors that are used for a fit, and any reasons to doubt their response."""

    used: list[str]
    shaded: list[str]
    """The detectors that face the source, but were left out because they count less than the others predict."""
    is_oblique: bool
    """Whether even the best of the used detectors sees the source from the side."""

    @property
    def is_doubtful(self) -> bool:
        """Whether the response may be far off: the view is oblique, or at least as many NaIs are shaded as are used."""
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
) -> DetectorChoice:
    """Choose the detectors that face the source and agree with each other.

    The user's detectors, `given`, replace this choice, and the setting `detectors: all` selects every detector with
    data.
    """
    used = available = detectors_with_data(groups, binned)
    areas_cm2, shaded = _areas_cm2(groups, area_cm2, available, _MAGNETAR_KT_KEV), []
    if given is not None:
        if missing := [name for name in given if name not in available]:
            raise InputError("detectors", f"names {', '.join(missing)}, for which the interval holds no data")
        used = list(given)
    elif settings.detectors == "facing":
        facing = facing_detectors(groups, area_cm2, available, settings)
        shaded = shaded_detectors(groups, binned, signals, facing, settings)
        used = [name for name in facing if name not in shaded]
        # If the chosen detectors have a data gap, add a worse detector that fills it, so the light curve is complete.
        # The candidates are tried from the largest area to the smallest, with the shaded ones last.
        for name in sorted((name for name in areas_cm2 if name in NAI), key=shaded.__contains__):
            nai = [chosen for chosen in used if chosen in NAI]
            if covered_s(cutout, [*nai, name], window_s) > covered_s(cutout, nai, window_s) + binned.bin_s / 2:
                used.append(name)
    is_oblique = max((areas_cm2[name] for name in used), default=0) < settings.min_area_cm2
    return DetectorChoice([name for name in available if name in used], sorted(set(shaded) - set(used)), is_oblique)
