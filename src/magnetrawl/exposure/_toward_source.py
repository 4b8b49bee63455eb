"""The completeness limit of a run on one source, whose SNR threshold falls while that source is active.

The completeness limit is the fluence at which half of the bursts reach the catalog. A fluence code is such a fluence
stored as one byte, and a time bin lasts about a minute. The directed search looks only toward the source, and the blind
search covers the whole sky. The single-detector veto rejects a trigger that has too little SNR without its best
detector.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtr

from magnetrawl.config import Config
from magnetrawl.exposure._completeness import SNR_EXPONENT, STORED_SNRS, decode_fluence, for_both_cuts
from magnetrawl.tables import COMPLETENESS_FLUENCES


class CompletenessLimit(NamedTuple):
    """The completeness limit in each time bin of a day. The fields are named as the columns of `BURST_EXPOSURE`."""

    fluence_50: np.ndarray
    """The fluence at which half of the bursts are found, in erg/cm²."""
    scatter: np.ndarray
    """The width of the completeness curve, as a standard deviation in ln(fluence)."""
    threshold_snr: np.ndarray
    """The SNR threshold toward the source. Where it is NaN, the other two fields are those of the blind search."""

    def with_dimmed(self, time_bin: np.ndarray, factor: np.ndarray) -> "CompletenessLimit":
        """Append an entry for each given time bin, with its fluence raised by the atmosphere's absorption factor."""
        dimmed = CompletenessLimit(
            self.fluence_50[time_bin] * factor, self.scatter[time_bin], self.threshold_snr[time_bin]
        )
        return CompletenessLimit(*map(np.concatenate, zip(self, dimmed, strict=True)))

    def completeness(self, seconds: np.ndarray) -> np.ndarray:
        """Return the fraction of bursts found at each of `COMPLETENESS_FLUENCES`, or NaN without any exposure.

        The entries are averaged with their exposures `seconds` as weights.
        """
        found = ndtr(np.log(COMPLETENESS_FLUENCES / self.fluence_50[:, None]) / self.scatter[:, None])
        return seconds @ found / (seconds.sum() or np.nan)


class SourceCompletenessLimit:
    """Converts the SNR that a burst needed to be assigned to the source into a 50%-completeness fluence.

    Parameters
    ----------
    activity
        The table `SOURCE_ACTIVITY`, which gives the SNR threshold and the burst rate in each minute.
    config
        The run's settings, of which the sections `exposure` and `source_probability` are used.
    """

    def __init__(self, activity: pd.DataFrame, config: Config) -> None:
        self._minutes = pd.IntervalIndex.from_arrays(activity["start_met"], activity["stop_met"], closed="left")
        self._activity = activity[["threshold_snr", "rate_per_day"]].reset_index(drop=True)
        self._exposure, self._source_probability = config.exposure, config.source_probability

    def _scatter(self, threshold_snr: np.ndarray) -> np.ndarray:
        """Return the completeness curve's width. Noise moves any SNR by 1, so a lower threshold widens the curve."""
        settings = self._exposure
        # `settings.scatter` already includes the noise at the whole-sky threshold `selection_snr`, so add only the
        # excess.
        more_noise = SNR_EXPONENT**2 * (threshold_snr**-2.0 - settings.selection_snr**-2.0)
        return np.sqrt(settings.scatter**2 + more_noise.clip(min=0))

    def __call__(self, span_met: np.ndarray, source_codes: np.ndarray, blind_codes: np.ndarray) -> CompletenessLimit:
        """Return the limit in some time bins, from the source's fluence codes in the directed and the blind search."""
        rows = self._activity.reindex(self._minutes.get_indexer(span_met.mean(1)))
        threshold_snr, rate_per_day = rows.to_numpy(float).T
        # The fluences that give the two SNRs of `STORED_SNRS`, and the one that passes the single-detector veto.
        at_low, at_high, for_veto = decode_fluence(np.reshape(source_codes, (len(span_met), -1))).T
        low_snr, high_snr = STORED_SNRS

        def fluence_for(snr: np.ndarray | float) -> np.ndarray:
            return at_low * (at_high / at_low) ** (np.log(snr / low_snr) / np.log(high_snr / low_snr))

        # The search keeps the best of many trials, so the measured SNR exceeds the expected one by `directed_snr_gain`.
        fluence = fluence_for(threshold_snr - self._exposure.directed_snr_gain)
        # While the source bursts more often than instrumental artefacts occur, a burst that narrowly fails the
        # single-detector veto is still accepted. A burst that fails it clearly never is.
        is_veto_waived = rate_per_day > self._source_probability.faults_per_day
        # A failure counts as narrow only below the SNR `full_veto_snr`.
        is_veto_waived &= for_veto < fluence_for(max(self._source_probability.full_veto_snr, low_snr))
        fluence = np.where(is_veto_waived, fluence, for_both_cuts(fluence, for_veto))
        is_searched = np.isfinite(threshold_snr)
        return CompletenessLimit(
            np.where(is_searched, fluence, decode_fluence(blind_codes)),
            np.where(is_searched, self._scatter(threshold_snr), self._exposure.scatter),
            threshold_snr,
        )
