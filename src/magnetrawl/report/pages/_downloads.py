"""The tables that the report carries along, so that its folder serves when it is copied alone."""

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
    return table.to_csv(index=False, lineterminator="\n")


def catalog_files(run: Run) -> dict[str, Path]:
    """Give each form of the catalog by its path in the report."""
    order = {name: place for place, name in enumerate(_FORMATS)}
    paths = sorted([run.folder / "catalog.parquet", *run.exports], key=lambda path: order.get(path.name, len(order)))
    return {f"tables/{path.name}": path for path in paths}


def catalog_links(run: Run) -> dict[str, str]:
    """Give the label of each of `catalog_files`."""
    return {name: _FORMATS.get(path.name, path.name) for name, path in catalog_files(run).items()}


def copy_if_changed(source: Path, target: Path) -> None:
    """A hard link would let an edit of the report's file change the run's own."""
    if not (target.exists() and filecmp.cmp(source, target, shallow=False)):
        with atomic(target) as scratch:
            shutil.copyfile(source, scratch)
