"""Copy the catalog into the report's folder, so that the downloads still work if the folder is moved or sent to
someone.
"""

import filecmp
import shutil
from pathlib import Path

import pandas as pd

from magnetrawl.files import atomic
from magnetrawl.report._run import Run

_FORMATS = {
    "catalog.csv": "CSV",
    "catalog.fits": "FITS",
    "catalog.vot": "VOTable",
    "catalog.mrt": "machine-readable table (MRT)",
    "catalog.tex": "LaTeX",
    "catalog.parquet": "Parquet",
    "catalog_columns.csv": "the columns' units and meanings",
}


def csv_text(table: pd.DataFrame) -> str:
    """Format a table as CSV, without its index."""
    return table.to_csv(index=False, lineterminator="\n")


def catalog_files(run: Run) -> dict[str, Path]:
    """Map the path in the report of each format of the catalog to its file in the results folder."""
    order = {name: index for index, name in enumerate(_FORMATS)}
    paths = sorted([run.folder / "catalog.parquet", *run.exports], key=lambda path: order.get(path.name, len(order)))
    return {f"tables/{path.name}": path for path in paths}


def catalog_links(run: Run) -> dict[str, str]:
    """Map the path in the report of each format of the catalog to the label of its link."""
    return {name: _FORMATS.get(path.name, path.name) for name, path in catalog_files(run).items()}


def copy_if_changed(source: Path, target: Path) -> None:
    """Copy a file unless the target already has the same content.

    The file is not hard-linked, because editing the report's copy would then change the run's results.
    """
    if not (target.exists() and filecmp.cmp(source, target, shallow=False)):
        with atomic(target) as scratch:
            shutil.copyfile(source, scratch)
