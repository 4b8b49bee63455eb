"""Write each burst's posterior samples as NetCDF files that ArviZ can open, named by the burst's catalog index."""

from collections.abc import Mapping
from pathlib import Path

import h5py
import numpy as np
import pandas as pd

from magnetrawl.provenance import __version__
from magnetrawl.tables import FORMAT_VERSION, SAMPLE_COLUMNS

_AXES = ("chain", "draw")


def _write(path: Path, samples: Mapping[str, np.ndarray], chains: int, trigger_id: str) -> None:
    """Write one NetCDF-4 file, which is HDF5 with named axes. h5py does this ten times as fast as xarray."""
    with h5py.File(path, "w", track_order=True) as file:
        posterior = file.create_group("posterior", track_order=True)
        posterior.attrs.update(trigger_id=trigger_id, format_version=FORMAT_VERSION, magnetrawl_version=__version__)
        shape = chains, len(next(iter(samples.values()))) // chains
        for name, size in zip(_AXES, shape, strict=True):
            posterior.create_dataset(name, data=np.arange(size)).make_scale(name)
        for name, values in samples.items():
            for axis, scale in zip(
                posterior.create_dataset(name, data=np.reshape(values, shape)).dims, _AXES, strict=True
            ):
                axis.attach_scale(posterior[scale])


def file_samples(folder: Path, index_of: Mapping[str, int], localizations: pd.DataFrame, fits: pd.DataFrame) -> None:
    """Write one day's posterior samples, for the triggers that are in the catalog.

    Parameters
    ----------
    folder
        The folder that receives `INDEX_localization.nc` and `INDEX_spectra.nc` for each burst.
    index_of
        The catalog index of each `trigger_id`.
    localizations
        The day's samples of the localizations, one row per draw.
    fits
        The day's table of fits, in which a row contains a burst's samples as arrays.
    """
    for trigger_id, samples in localizations.groupby("trigger_id"):
        if trigger_id in index_of:
            columns = samples.drop(columns=["trigger_id", "chain", "draw"]).to_dict("series")
            _write(folder / f"{index_of[trigger_id]}_localization.nc", columns, samples["chain"].nunique(), trigger_id)
    # A burst that could not be fitted has no best model, and no samples.
    for fit in fits[fits["best_model"].notna() & fits["trigger_id"].isin(index_of)].to_dict("records"):
        columns = {name: fit[name] for name in SAMPLE_COLUMNS}
        _write(folder / f"{index_of[fit['trigger_id']]}_spectra.nc", columns, int(fit["chains"]), fit["trigger_id"])
