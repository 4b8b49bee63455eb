"""Posterior samples as NetCDF files that ArviZ opens, filed by catalog index."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from magnetrawl._version import __version__
from magnetrawl.tables._catalog import SAMPLE_COLUMNS
from magnetrawl.tables._io import FORMAT_VERSION


def _write(path: Path, samples: Mapping[str, np.ndarray], chains: int, trigger_id: str) -> None:
    variables = {name: (("chain", "draw"), np.reshape(values, (chains, -1))) for name, values in samples.items()}
    stamp = {"trigger_id": trigger_id, "format_version": FORMAT_VERSION, "magnetrawl_version": __version__}
    posterior = xr.Dataset(variables, attrs=stamp)
    posterior = posterior.assign_coords({axis: np.arange(size) for axis, size in posterior.sizes.items()})
    posterior.to_netcdf(path, group="posterior", engine="h5netcdf")


def file_samples(folder: Path, index_of: Mapping[str, int], localizations: pd.DataFrame, fits: pd.DataFrame) -> None:
    """Write one day's samples, for the triggers that are in the catalog."""
    for trigger_id, samples in localizations.groupby("trigger_id"):
        if trigger_id in index_of:
            columns = samples.drop(columns=["trigger_id", "chain", "draw"]).to_dict("series")
            _write(folder / f"{index_of[trigger_id]}_localization.nc", columns, samples["chain"].nunique(), trigger_id)
    for fit in fits[fits["best_model"].notna() & fits["trigger_id"].isin(index_of)].to_dict("records"):
        columns = {name: fit[name] for name in SAMPLE_COLUMNS}
        _write(folder / f"{index_of[fit['trigger_id']]}_spectra.nc", columns, int(fit["chains"]), fit["trigger_id"])
