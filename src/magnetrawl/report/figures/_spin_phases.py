"""A source's bursts against its spin phase."""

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


def _figure(histogram: pd.DataFrame, bursts: pd.DataFrame) -> Figure:
    figure, (counts, in_time) = panels(2, 2, 3.4)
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
    """What a source's page says of its bursts' phases."""

    settings: Spin
    n_bursts: int
    """That have a phase."""
    notes: list[tuple[str, int]]
    """Each with its number of bursts."""
    test: Uniformity | None = None
    drawing: Drawing | None = None

    @classmethod
    def of(cls, slug: str, bursts: pd.DataFrame, settings: Spin, seed: int) -> Self | None:
        """Give None for a source without a timing solution or without bursts."""
        source = bursts.reindex(columns=["association"])["association"].max()
        bursts = bursts.reindex(columns=["trigger_id", "barycentric_mjd", "spin_phase", "spin_period", "spin_note"])
        notes = list(bursts["spin_note"].value_counts().items())
        phased = bursts.dropna(subset="spin_phase").drop(columns="spin_note").sort_values("barycentric_mjd")
        if phased.empty:
            return cls(settings, 0, notes) if notes else None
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
