"""Plot the spin phases of a source's bursts, and test whether they are uniformly distributed."""

from dataclasses import dataclass
from typing import Self

import erfa
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from magnetrawl.config import Spin
from magnetrawl.plots import BLUE, GREY, count_axis, panels
from magnetrawl.report.figures._drawing import Download, Drawing
from magnetrawl.stats import Uniformity, generator, phase_uniformity

_BINS = 10
"""The number of bins in the histogram of phases."""


def _figure(histogram: pd.DataFrame, bursts: pd.DataFrame) -> Figure:
    """Plot the histogram of the spin phases, and each burst's phase against its time."""
    figure, (counts, in_time) = panels(2, columns=2, height_inches=3.4)
    counts.stairs(histogram["n_bursts"], np.linspace(0, 1, _BINS + 1), fill=True, color=BLUE)
    counts.axhline(histogram["n_bursts"].mean(), color=GREY, ls="--")
    counts.set(xlabel="Spin phase", xlim=(0, 1))
    count_axis(counts.yaxis, "Bursts")
    first_day = np.floor(bursts["barycentric_mjd"].min())
    in_time.scatter(bursts["spin_phase"], bursts["barycentric_mjd"] - first_day, s=12, c=BLUE, rasterized=True)
    in_time.set(xlabel="Spin phase", xlim=(0, 1), ylabel=f"Days from MJD {first_day:.0f} (TDB)")
    in_time.ticklabel_format(axis="y", useOffset=False)
    return figure


@dataclass(frozen=True)
class SpinPhases:
    """The data for the section on spin phases of a source's page."""

    settings: Spin
    n_bursts: int
    """The number of bursts that have a spin phase."""
    notes: list[tuple[str, int]]
    """Each distinct remark on a burst's phase (the column `spin_note`), with the number of bursts that have it."""
    test: Uniformity | None = None
    """The result of the test for uniform phases, or None if no burst has a phase."""
    drawing: Drawing | None = None

    @classmethod
    def of(cls, slug: str, bursts: pd.DataFrame, settings: Spin, seed: int) -> Self | None:
        """Test a source's phases and prepare their figure. Return None if it has no timing solution or no bursts.

        `slug` is the stem of the source's file names.
        """
        # All these bursts have the same `association`, the source's name.
        source = bursts.reindex(columns=["association"])["association"].max()
        bursts = bursts.reindex(columns=["trigger_id", "barycentric_mjd", "spin_phase", "spin_period", "spin_note"])
        notes = list(bursts["spin_note"].value_counts().items())
        phased = bursts.dropna(subset="spin_phase").drop(columns="spin_note").sort_values("barycentric_mjd")
        if phased.empty:
            return cls(settings, 0, notes) if notes else None
        # Bursts within `bunch_gap_periods` spin periods of each other have dependent phases, so the test treats them as
        # one group. It therefore also gets the time between consecutive bursts, in periods.
        test = phase_uniformity(
            phased["spin_phase"].to_numpy(),
            np.diff(phased["barycentric_mjd"]) * erfa.DAYSEC / phased["spin_period"].to_numpy()[1:],
            gap_periods=settings.bunch_gap_periods,
            harmonics=settings.harmonics,
            draws=settings.draws,
            rng=generator(seed, "spin phases", slug),
        )
        counts, edges = np.histogram(phased["spin_phase"], _BINS, (0, 1))
        histogram = pd.DataFrame(
            {"phase_start": edges[:-1], "phase_stop": edges[1:], "n_bursts": counts, "source": source}
        )
        downloads = Download("histogram.csv", histogram), Download("bursts.csv", phased)
        drawing = Drawing(f"sources/{slug}.spin", _figure, (histogram, phased), downloads=downloads)
        return cls(settings, len(phased), notes, test, drawing)
