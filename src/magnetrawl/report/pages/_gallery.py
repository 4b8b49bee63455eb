"""Which figures a run gets, from which of its data, and what they are called."""

from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from magnetrawl.plots import EARTH_AND_SUN_COLUMNS, activity, day_edges, with_source_styles
from magnetrawl.report import figures
from magnetrawl.report._run import Run
from magnetrawl.report._score import followed_through
from magnetrawl.report._words import counted
from magnetrawl.report.figures import (
    Download,
    Drawing,
    burst_downloads,
    burst_figure,
    preferred_model,
    slices_figure,
)
from magnetrawl.report.pages._known_sources import KnownSource
from magnetrawl.spectra import PHOTON_MODELS
from magnetrawl.tables import NON_MAGNETAR, looked_up

_PLACE = ["ra_max", "dec_max", "area90_deg2", "anchor_ra", "anchor_dec"]
_SLID_NAMES = ["trigger_id", "slide", "trigtime"]
_MAX_CONTOURS, _MAX_BAT_PANELS, _MARKED_PEAKS = 15, 9, 3


class Exhibit(NamedTuple):
    title: str
    caption: str
    drawing: Drawing | None
    """None where the run has nothing to show."""


def _exhibit(
    title: str, caption: str, draw: Callable[..., Figure], rows: Any, *more: Any, also: Iterable[Download] = ()
) -> Exhibit:
    """A table of `rows` is offered as the figure's numbers, and so is all in `also`."""
    if not len(rows):
        return Exhibit(title, caption, None)
    downloads = list(also)
    if isinstance(rows, pd.DataFrame):
        downloads.insert(0, Download("csv", rows.drop(columns="rank", errors="ignore")))
    return Exhibit(title, caption, Drawing(f"figures/{draw.__name__}", draw, (rows, *more), downloads=tuple(downloads)))


def _map_downloads(names: Iterable[str], skymaps: Iterable[Path | None]) -> list[Download]:
    return [Download(f"{name}.fits", path) for name, path in zip(names, skymaps, strict=False) if path]


def _magnetars(run: Run) -> pd.DataFrame:
    return run["magnetars"][["magnetar", "ra", "dec"]]


def _of_search(run: Run) -> Iterator[Exhibit]:
    triggers, livetime = run["triggers"], run["livetime"]
    if run.has_photons:
        slid = run["all_triggers"].query("slide > 0 and veto.isna()").filter(["classification", "snr", *_SLID_NAMES])
        slid_weight = livetime["livetime_s"].sum() / (livetime["slid_livetime_s"].sum() or 1)
        yield _exhibit(
            "On-time against slid triggers",
            "After the vetoes, and in the largest classes. Slides hold only noise, so the excess gives p_astro.",
            figures.significance,
            triggers[["classification", "snr", "pastro", "trigger_id"]].dropna(subset="classification"),
            slid,
            slid_weight,
            also=[Download("slid.csv", slid.assign(weight=slid_weight))],
        )
    caption = "Every trigger that passed the vetoes, magnetar-like or not."
    yield _exhibit(
        "Triggers over time",
        caption,
        figures.timeline,
        triggers[["trigtime", "snr", "classification", "trigger_id"]],
    )
    caption = "Bursts added to this run's data by the target injections, with 68% intervals."
    yield _exhibit("Detection efficiency", caption, figures.efficiency, run["efficiency"])
    if run.is_simulated:
        bursts = followed_through(run).query("kind == 'magnetar' and expected_snr > 0")
        caption = "The simulated magnetar bursts that became triggers, with 68% intervals."
        rows = bursts[["expected_snr", "fluence", "found", "source", "trigtime"]]
        yield _exhibit("Efficiency against the truth", caption, figures.simulated_efficiency, rows)


def _of_bat(run: Run) -> Iterator[Exhibit]:
    peaks = run["peaks"][run["peaks"]["on_time"]][
        ["snr", "offset_deg", "psource", "trigger_id", "image_id", "ra", "dec"]
    ]
    peaks = peaks.dropna(subset=["snr", "offset_deg", "psource"])
    caption = "Every peak in the BAT images of triggers. Real counterparts are bright and lie near the GBM position."
    yield _exhibit("p_src over SNR and offset", caption, figures.source_probability, peaks)

    names = run["bat_positions"].query("is_candidate")["trigger_id"].head(_MAX_BAT_PANELS)
    rows = looked_up(run["counterparts"], names)[
        ["image_id", "trigtime", "ra", "dec", "snr", "psource", "partial_coding"]
    ]
    rows = rows.join(looked_up(run["catalog"], names)[[*_PLACE, *EARTH_AND_SUN_COLUMNS]]).join(
        looked_up(run["images"], rows["image_id"])["quaternion"]
    )
    rows["trigger_id"] = names.to_numpy()
    skymaps = [run.skymap_of(name) for name in names]
    yield _exhibit(
        "BAT candidates over partial coding",
        "BAT positions at no known source. The shading is for a rectangular mask; titles give the measured coding.",
        figures.bat_candidates,
        rows,
        skymaps,
        run.default_error_deg,
        run.systematics,
        also=_map_downloads(names, skymaps),
    )


def _of_sources(run: Run) -> Iterator[Exhibit]:
    threshold, scan, peaks = run.min_pair_probability, run["threshold_scan"], run["stack_peaks"]
    model = "".join(run["catalog"]["pair_model"].head(1))
    caption = f"Pairs of magnetar-like bursts, and the {model} probability that a pair shares a source."
    yield _exhibit("Pairs of bursts", caption, figures.pairs, run["pair_densities"], threshold)
    caption = "Where the count is flat, the choice of threshold matters little."
    rows = scan if scan["n_subclusters"].any() else []
    yield _exhibit("Subclusters against the threshold", caption, figures.threshold_scan, rows, threshold)
    bursts = with_source_styles(run["catalog"]).dropna(subset="ra_max")[
        ["trigtime", "subcluster", "source", "rank", *_PLACE, "trigger_id"]
    ]
    caption = "Each magnetar-like burst at its best GBM position. Anchors are positions from Swift."
    yield _exhibit("Clusters over time and sky", caption, figures.clusters, bursts, _magnetars(run))
    maps = {
        float(path.stem.removeprefix("pastro_")): path for path in (run.folder / "sources/stacks").glob("pastro_*.fits")
    }
    marked = peaks.sort_values("excess_sigma").groupby("min_pastro").tail(_MARKED_PEAKS)[["min_pastro", "ra", "dec"]]
    yield _exhibit(
        "Stacked maps",
        "The mean sky map of the unclustered SGR-class bursts. A peak is a candidate only if the list above has it.",
        figures.stacks,
        dict(sorted(maps.items())),
        marked,
        _magnetars(run),
        also=[*(Download(path.name, path) for _, path in sorted(maps.items())), Download("peaks.csv", marked)],
    )


def _of_catalog(run: Run) -> Iterator[Exhibit]:
    fitted = with_source_styles(run["catalog"]).dropna(subset="best_model")
    fitted = fitted[fitted["association"] != NON_MAGNETAR]

    def rows(*columns: str) -> pd.DataFrame:
        return fitted[["source", "rank", *columns, "trigger_id"]]

    caption = "This figure and the next four show all fitted bursts but those named Non magnetar."
    if n_poor := fitted["fit_is_poor"].eq(True).sum():
        caption += f" They include {counted(n_poor, 'burst')} whose fit is poor."
    yield _exhibit("Preferred models", caption, figures.preferred_models, rows("best_model"))
    caption = "How far each other model lies behind the preferred one. Below about 6 the data hardly tell them apart."
    yield _exhibit("ΔBIC", caption, figures.delta_bic, rows("best_model", *(f"dbic_{name}" for name in PHOTON_MODELS)))
    caption = "Of the fitted bursts. The faintest have no T90."
    yield _exhibit("Durations", caption, figures.durations, rows("t90", "duration"))
    caption = "Posterior medians of all fitted bursts, whichever model each prefers. The bounded ones set the axes."
    parameters = [*figures.PARAMETERS, *map(figures.bounded_flag, figures.PARAMETERS)]
    yield _exhibit("Spectral parameters", caption, figures.spectral_parameters, rows(*parameters))
    caption = f"In the preferred model, over {run.band_text}."
    yield _exhibit(
        "Fluences", caption, figures.fluences, rows("fluence", "fluence_is_lower_limit").query("fluence > 0")
    )


def source_timeline(run: Run, sources: list[KnownSource]) -> Exhibit:
    edges = day_edges(run["catalog"], run["exposure"])
    tables = [activity(each.bursts, each.exposure, edges).assign(source=each.name) for each in sources]
    caption = "Dots count each known magnetar's bursts, over the time for which it was watched."
    rows = pd.concat(tables, ignore_index=True) if tables else []
    return _exhibit("All sources over time", caption, figures.source_timeline, rows)


def sky_exposure(run: Run) -> Exhibit:
    title = "The sky's exposure and depth"
    caption = "The time for which each direction was searched, and the fluence at which half its bursts would be found."
    if (path := run.exposure_map) is None:
        return Exhibit(title, caption, None)
    data, downloads = (path, _magnetars(run)), (Download("fits", path),)
    drawing = Drawing("figures/sky_exposure", figures.sky_exposure, data, downloads=downloads)
    return Exhibit(title, f"{caption} White is not known.", drawing)


def exhibits(run: Run) -> list[Exhibit]:
    return [*_of_search(run), *_of_bat(run), *_of_sources(run), *_of_catalog(run)]


def subcluster_drawings(run: Run) -> Iterator[Drawing]:
    for row in run["subclusters"].itertuples():
        members = run["catalog"][run["catalog"]["subcluster"] == row.subcluster].sort_values(["area90_deg2", "met"])
        skymaps = [run.skymap_of(name) for name in members["trigger_id"].head(_MAX_CONTOURS)]
        combined = run.folder / f"sources/skymaps/{row.subcluster}.fits"
        data = (
            row.association,
            (row.ra, row.dec),
            combined,
            members[[*_PLACE, "trigger_id"]],
            skymaps,
            _magnetars(run),
            run.default_error_deg,
        )
        downloads = Download("csv", members[[*_PLACE, "trigger_id"]]), Download("fits", combined)
        yield Drawing(f"subclusters/{row.subcluster}", figures.subcluster, data, downloads=downloads)


def burst_drawings(run: Run) -> Iterator[Drawing]:
    photons, magnetars = dict(run.photons()), _magnetars(run)
    curves = run["light_curves"].set_index("trigger_id").to_dict("index")
    shown = [
        "duration",
        "window_start",
        "window_stop",
        "best_model",
        "fit_is_poor",
        "association",
        *_PLACE,
        *EARTH_AND_SUN_COLUMNS,
    ]
    shown.append("fluence_is_lower_limit")
    for name, burst in (
        run.bursts_with_pages.dropna(subset="ra_max").set_index("trigger_id")[shown].to_dict("index").items()
    ):
        burst |= {key: curves.get(name, {}).get(f"{key}_{burst['best_model']}") for key in ("flux", "flux_err")}
        data = burst, photons.get(name), run.skymap_of(name), magnetars, run.default_error_deg, run.systematics
        yield Drawing(f"bursts/{name}", burst_figure, data, ("png",), burst_downloads(name, *data[:3]))
        if name in run.slices and (model := preferred_model(run.slices[name])):
            # The index in the catalog changes whenever an earlier burst is added, and would have the figure redrawn.
            slices = run.slices[name].drop(columns="catalog_index")
            of_slices = slices, model, burst["duration"], photons[name], run.spectra.min_goodness
            downloads = (Download("csv", slices.dropna(axis=1, how="all")),)
            yield Drawing(f"bursts/{name}.slices", slices_figure, of_slices, ("png",), downloads)
