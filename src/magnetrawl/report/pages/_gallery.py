"""Choose the report's figures and their data, and give each a title and a caption, which explains its terms."""

from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from magnetrawl.plots import EARTH_AND_SUN_COLUMNS, activity, day_edges, with_source_styles
from magnetrawl.report import figures
from magnetrawl.report._run import Run
from magnetrawl.report._truth import match_to_truth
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

_POSITION_COLUMNS = ["ra_max", "dec_max", "area90_deg2", "anchor_ra", "anchor_dec"]
_TIME_SLIDE_COLUMNS = ["trigger_id", "slide", "trigtime"]
_MAX_CONTOURS, _MAX_BAT_PANELS, _MARKED_PEAKS = 15, 9, 3
"""The most burst contours in a subcluster's map, panels of BAT positions, and marked peaks in a stacked sky map."""


class CaptionedFigure(NamedTuple):
    """A figure of the index page with its title and caption."""

    title: str
    caption: str
    drawing: Drawing | None
    """None if the run has no data for the figure."""


def _captioned(
    title: str, caption: str, draw: Callable[..., Figure], rows: Any, *more: Any, also: Iterable[Download] = ()
) -> CaptionedFigure:
    """Prepare the figure `draw(rows, *more)`, which is left out if `rows` is empty.

    If `rows` is a table, it is offered for download as the figure's data. So are the files in `also`.
    """
    if not len(rows):
        return CaptionedFigure(title, caption, None)
    downloads = list(also)
    if isinstance(rows, pd.DataFrame):
        # `rank` only selects the colour of a source's series.
        downloads.insert(0, Download("csv", rows.drop(columns="rank", errors="ignore")))
    return CaptionedFigure(
        title, caption, Drawing(f"figures/{draw.__name__}", draw, (rows, *more), downloads=tuple(downloads))
    )


def _map_downloads(names: Iterable[str], skymaps: Iterable[Path | None]) -> list[Download]:
    """Offer each sky map that exists as a download, named after its burst."""
    return [Download(f"{name}.fits", path) for name, path in zip(names, skymaps, strict=False) if path]


def _magnetars(run: Run) -> pd.DataFrame:
    """Return the names and positions of the known magnetars."""
    return run["magnetars"][["magnetar", "ra", "dec"]]


def _search_figures(run: Run) -> Iterator[CaptionedFigure]:
    """Yield the figures of the search's triggers and its detection efficiency."""
    triggers, livetime = run["triggers"], run["livetime"]
    if run.has_photons:
        # `slide` is 0 for the data as recorded, and `veto` is null for a trigger that passed the vetoes.
        time_slid = (
            run["all_triggers"]
            .query("slide > 0 and veto.isna()")
            .filter(["classification", "snr", *_TIME_SLIDE_COLUMNS])
        )
        time_slide_weight = livetime["livetime_s"].sum() / (livetime["slid_livetime_s"].sum() or 1)
        yield _captioned(
            "On-time and time-slid triggers",
            "The SNR of the triggers that passed the vetoes, for all classes together and for the largest classes. "
            "On-time triggers come from the data as recorded. Time-slid triggers come from data in which the "
            "detectors are shifted in time, so that only noise remains. The excess of on-time over time-slid "
            "triggers gives p_astro, the probability that a trigger is not noise.",
            figures.significance,
            triggers[["classification", "snr", "pastro", "trigger_id"]].dropna(subset="classification"),
            time_slid,
            time_slide_weight,
            also=[Download("slid.csv", time_slid.assign(weight=time_slide_weight))],
        )
    caption = "The number and the SNR of all triggers that passed the vetoes, whether or not they are magnetar-like."
    yield _captioned(
        "Triggers over time",
        caption,
        figures.timeline,
        triggers[["trigtime", "snr", "classification", "trigger_id"]],
    )
    caption = (
        "The fraction of simulated bursts that the search recovered, with 68% intervals. The bursts were added to "
        "this run's data by the workflow's target “injections”."
    )
    yield _captioned("Detection efficiency", caption, figures.efficiency, run["efficiency"])
    if run.is_simulated:
        bursts = match_to_truth(run).query("kind == 'magnetar' and expected_snr > 0")
        caption = "The fraction of the simulated magnetar bursts that the search found as triggers, with 68% intervals."
        rows = bursts[["expected_snr", "fluence", "found", "source", "trigtime"]]
        yield _captioned("Detection efficiency in the simulated data", caption, figures.simulated_efficiency, rows)


def _bat_figures(run: Run) -> Iterator[CaptionedFigure]:
    """Yield the figures of the BAT images."""
    # `on_time` marks the images taken at a trigger's time, as opposed to background images at unrelated times.
    peaks = run["peaks"][run["peaks"]["on_time"]][
        ["snr", "offset_deg", "psource", "trigger_id", "image_id", "ra", "dec"]
    ]
    peaks = peaks.dropna(subset=["snr", "offset_deg", "psource"])
    caption = (
        "Each point is a peak in the BAT image of a trigger, coloured by p_src, the probability that the peak is a "
        "real source. Real counterparts have a high SNR and lie near the GBM position."
    )
    yield _captioned("Peaks in the BAT images", caption, figures.source_probability, peaks)

    names = run["bat_positions"].query("is_candidate")["trigger_id"].head(_MAX_BAT_PANELS)
    rows = looked_up(run["counterparts"], names)[
        ["image_id", "trigtime", "ra", "dec", "snr", "psource", "partial_coding"]
    ]
    # The `quaternion` is Swift's attitude during the image, from which the partial coding is drawn.
    rows = rows.join(looked_up(run["catalog"], names)[[*_POSITION_COLUMNS, *EARTH_AND_SUN_COLUMNS]]).join(
        looked_up(run["images"], rows["image_id"])["quaternion"]
    )
    rows["trigger_id"] = names.to_numpy()
    skymaps = [run.skymap_of(name) for name in names]
    yield _captioned(
        "BAT positions that match no known source",
        "Each panel compares a BAT position with the burst's GBM position. The shading shows the partial coding, "
        "which is the fraction of BAT's detectors that see a direction through the mask. The shading assumes a "
        "rectangular mask, whereas the panel's title gives the measured value.",
        figures.bat_candidates,
        rows,
        skymaps,
        run.default_error_deg,
        run.systematics,
        also=_map_downloads(names, skymaps),
    )


def _source_figures(run: Run) -> Iterator[CaptionedFigure]:
    """Yield the figures of the clustering and of the stacked sky maps."""
    threshold, scan, peaks = run.min_pair_probability, run["threshold_scan"], run["stack_peaks"]
    # Every burst has the same `pair_model`, `empirical` or `analytic`. An empty catalog gives an empty text.
    model = "".join(run["catalog"]["pair_model"].head(1))
    caption = (
        "The time difference and angular separation of pairs of magnetar-like bursts, as observed and with the "
        "bursts' positions shuffled. The last panel shows the probability that a pair has a common source "
        f"(pair model: {model})."
    )
    yield _captioned("Pairs of bursts", caption, figures.pairs, run["pair_densities"], threshold)
    caption = (
        "The number of subclusters, and of bursts in subclusters, for different thresholds on the probability that "
        "a pair has a common source. Where the curves are flat, the choice of threshold matters little."
    )
    rows = scan if scan["n_subclusters"].any() else []
    yield _captioned("Dependence of the subclusters on the threshold", caption, figures.threshold_scan, rows, threshold)
    bursts = with_source_styles(run["catalog"]).dropna(subset="ra_max")[
        ["trigtime", "subcluster", "source", "rank", *_POSITION_COLUMNS, "trigger_id"]
    ]
    caption = (
        "Each magnetar-like burst is drawn at its best GBM position, against time (top) and on the sky (bottom). "
        "Anchors are bursts that Swift localized to arcminutes."
    )
    yield _captioned(
        "Bursts and their sources, in time and on the sky", caption, figures.clusters, bursts, _magnetars(run)
    )
    maps = {
        float(path.stem.removeprefix("pastro_")): path for path in (run.folder / "sources/stacks").glob("pastro_*.fits")
    }
    marked = peaks.sort_values("excess_sigma").groupby("min_pastro").tail(_MARKED_PEAKS)[["min_pastro", "ra", "dec"]]
    yield _captioned(
        "Stacked sky maps",
        "The mean sky map of the SGR-class bursts that belong to no subcluster, for each threshold on p_astro. A "
        "marked peak is a candidate for a new source only if it appears in the table of candidates.",
        figures.stacks,
        dict(sorted(maps.items())),
        marked,
        _magnetars(run),
        also=[*(Download(path.name, path) for _, path in sorted(maps.items())), Download("peaks.csv", marked)],
    )


def _catalog_figures(run: Run) -> Iterator[CaptionedFigure]:
    """Yield the figures of the fitted bursts' models, durations, spectral parameters and fluences."""
    fitted = with_source_styles(run["catalog"]).dropna(subset="best_model")
    fitted = fitted[fitted["association"] != NON_MAGNETAR]

    def rows(*columns: str) -> pd.DataFrame:
        return fitted[["source", "rank", *columns, "trigger_id"]]

    caption = (
        "The number of bursts that prefer each spectral model, judged by the Bayesian information criterion (BIC). "
        "This figure and the next four show all fitted bursts except those labelled “Non magnetar”."
    )
    if n_poor := fitted["fit_is_poor"].eq(True).sum():
        caption += f" They include {counted(n_poor, 'burst')} with a poor fit."
    yield _captioned("Preferred models", caption, figures.preferred_models, rows("best_model"))
    caption = (
        "Each panel takes the bursts that prefer one model, and shows by how much each other model's BIC is higher. "
        "If ΔBIC is below about 6, the data hardly distinguish the two models."
    )
    yield _captioned(
        "ΔBIC", caption, figures.delta_bic, rows("best_model", *(f"dbic_{name}" for name in PHOTON_MODELS))
    )
    caption = (
        "The T90 of the fitted bursts, and the length of the boxcar in which the search detected them. The faintest "
        "bursts have no T90."
    )
    yield _captioned("Durations", caption, figures.durations, rows("t90", "duration"))
    caption = (
        "The posterior medians of each model's parameters for all fitted bursts, whichever model a burst prefers. "
        "The range of each axis is set by the values that the data bound."
    )
    parameters = [*figures.PARAMETERS, *map(figures.bounded_flag, figures.PARAMETERS)]
    yield _captioned("Spectral parameters", caption, figures.spectral_parameters, rows(*parameters))
    caption = f"The fluence of each fitted burst in {run.band_text}, according to its preferred spectral model."
    yield _captioned(
        "Fluences", caption, figures.fluences, rows("fluence", "fluence_is_lower_limit").query("fluence > 0")
    )


def source_timeline(run: Run, sources: list[KnownSource]) -> CaptionedFigure:
    """Prepare the figure of all known magnetars' bursts and exposure over time."""
    edges = day_edges(run["catalog"], run["exposure"])
    tables = [activity(source.bursts, source.exposure, edges).assign(source=source.name) for source in sources]
    caption = "Each row is a known magnetar. The dots show its number of bursts, and the shading its daily exposure."
    rows = pd.concat(tables, ignore_index=True) if tables else []
    return _captioned("All sources over time", caption, figures.source_timeline, rows)


def sky_exposure(run: Run) -> CaptionedFigure:
    """Prepare the all-sky maps of the exposure and of the 50%-completeness fluence."""
    title = "Exposure and sensitivity over the sky"
    caption = (
        "The time for which each direction was searched, and the fluence at which half of the bursts from that "
        "direction would reach the catalog."
    )
    if (path := run.exposure_map) is None:
        return CaptionedFigure(title, caption, None)
    data, downloads = (path, _magnetars(run)), (Download("fits", path),)
    drawing = Drawing("figures/sky_exposure", figures.sky_exposure, data, downloads=downloads)
    return CaptionedFigure(title, f"{caption} White areas have no known value.", drawing)


def captioned_figures(run: Run) -> list[CaptionedFigure]:
    """Return the figures of the index page's section "Figures", in order."""
    return [*_search_figures(run), *_bat_figures(run), *_source_figures(run), *_catalog_figures(run)]


def subcluster_drawings(run: Run) -> Iterator[Drawing]:
    """Yield the sky map of each subcluster, with the contours of its best-localized bursts."""
    for row in run["subclusters"].itertuples():
        members = run["catalog"][run["catalog"]["subcluster"] == row.subcluster].sort_values(["area90_deg2", "met"])
        skymaps = [run.skymap_of(name) for name in members["trigger_id"].head(_MAX_CONTOURS)]
        combined = run.folder / f"sources/skymaps/{row.subcluster}.fits"
        data = (
            row.association,
            (row.ra, row.dec),
            combined,
            members[[*_POSITION_COLUMNS, "trigger_id"]],
            skymaps,
            _magnetars(run),
            run.default_error_deg,
        )
        downloads = Download("csv", members[[*_POSITION_COLUMNS, "trigger_id"]]), Download("fits", combined)
        yield Drawing(f"subclusters/{row.subcluster}", figures.subcluster, data, downloads=downloads)


def burst_drawings(run: Run) -> Iterator[Drawing]:
    """Yield the figure of each localized burst that has a page, and that of its time slices if it has any."""
    photons, magnetars = dict(run.photons()), _magnetars(run)
    # Each burst has a flux against time for every model, and its figure shows that of the best model.
    curves = run["light_curves"].set_index("trigger_id").to_dict("index")
    shown = [
        "duration",
        "window_start",
        "window_stop",
        "best_model",
        "fit_is_poor",
        "association",
        *_POSITION_COLUMNS,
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
            # Drop `catalog_index`: it changes whenever an earlier burst is added, which would force a redraw.
            slices = run.slices[name].drop(columns="catalog_index")
            of_slices = slices, model, burst["duration"], photons[name], run.spectra.min_goodness
            downloads = (Download("csv", slices.dropna(axis=1, how="all")),)
            yield Drawing(f"bursts/{name}.slices", slices_figure, of_slices, ("png",), downloads)
