"""Write chosen columns of the catalog as a LaTeX table, with headings, units and footnotes."""

import difflib
import re
from collections.abc import Iterator, Sequence

import pandas as pd
import pyarrow as pa

from magnetrawl.catalog.output._latex_cells import ERRORS, NOTES, POOR_FIT, cell, error_columns
from magnetrawl.catalog.output._latex_text import escaped, source_name
from magnetrawl.config import Latex
from magnetrawl.errors import InputError
from magnetrawl.provenance import __version__
from magnetrawl.spectra import PHOTON_MODELS
from magnetrawl.tables import CATALOG, FITS, Table, astropy_unit

_LABELS = {
    "catalog_index": "No.",
    "trigger_id": "Trigger",
    "trigtime": "Time",
    "start_time": "Start",
    "met": "MET",
    "mjd": "MJD",
    "barycentric_mjd": "Barycentric MJD",
    "association": "Source",
    "classification": "Class",
    "best_model": "Model",
    "snr": "SNR",
    "pastro": r"$p_\mathrm{astro}$",
    "ra": "RA",
    "dec": "Dec.",
    "glon": "$l$",
    "glat": "$b$",
    "t90": "$T_{90}$",
    "t50": "$T_{50}$",
    "fluence": "Fluence",
    "photon_fluence": "Photon fluence",
    "peak_flux": r"$P_\mathrm{64\,ms}$",
    "peak_flux_4ms": r"$P_\mathrm{4\,ms}$",
    "peak_flux_1024ms": r"$P_\mathrm{1024\,ms}$",
    "peak_energy_flux": r"$F_\mathrm{64\,ms}$",
    "peak_energy_flux_4ms": r"$F_\mathrm{4\,ms}$",
    "energy": r"$E_\mathrm{iso}$",
    "luminosity": r"$L_\mathrm{iso}$",
    "spin_phase": "Spin phase",
    "alpha": r"$\alpha$",
    "beta": r"$\beta$",
    "epeak": r"$E_\mathrm{peak}$",
    "kt": "$kT$",
    "kt_cool": r"$kT_\mathrm{cool}$",
    "kt_hot": r"$kT_\mathrm{hot}$",
    "radius_cool": r"$R_\mathrm{cool}$",
    "radius_hot": r"$R_\mathrm{hot}$",
    "bic": "BIC",
    "dbic": r"$\Delta$BIC",
}
"""The heading of each column, keyed by its name without the statistic and the model. Others are headed by their names.
"""
_NAME = re.compile(rf"(?:fit_)?(.*?)(?:_median|_max)?(?:_({'|'.join(PHOTON_MODELS)}))?")
"""Splits a column's name into the quantity and any photon model, such as `epeak` and `compt` in `epeak_median_compt`.
"""
_TIME_SCALES = {"trigtime": "UTC", "start_time": "UTC", "mjd": "UTC", "barycentric_mjd": "TDB"}
_IN_THE_BAND = re.compile(r"(photon_)?fluence|peak_(flux|energy|luminosity)|energy|luminosity")
"""Matches the columns whose values depend on the energy band of the fluences."""
_NEEDS_A_DISTANCE = re.compile(r"energy|(peak_)?luminosity.*|radius_(?!.*10kpc).*")
_OWN_POSITION = re.compile(r"(ra|dec|glon|glat)_(median|max)")


def check_latex_columns(columns: Sequence[str], subject: str = "latex.columns") -> None:
    """Raise an `InputError` for any name that is not a column of the catalog.

    Parameters
    ----------
    columns
        The names to check.
    subject
        The setting or argument that the error message blames.
    """
    for name in columns:
        if name not in CATALOG.names:
            nearest = ", ".join(difflib.get_close_matches(name, CATALOG.names, 5, 0))
            raise InputError(subject, f"{name!r} is no column of the catalog; the nearest names are {nearest}")


def _label(name: str) -> str | None:
    """Return a column's heading in the field's notation, with its model in brackets, or None if it has none."""
    parts = _NAME.fullmatch(name)
    if parts is None or parts[1] not in _LABELS:
        return None
    return _LABELS[parts[1]] + (f" ({escaped(PHOTON_MODELS[parts[2]].label)})" if parts[2] else "")


def _labels(names: Sequence[str]) -> list[str]:
    """Return the columns' headings. A column whose notation is missing or not unique is headed by its name."""
    labels = [_label(name) for name in names]
    return [
        label if label and labels.count(label) == 1 else escaped(name)
        for name, label in zip(names, labels, strict=True)
    ]


def _unit(field: pa.Field) -> str:
    """Return a column's unit or time scale in brackets, as LaTeX."""
    from astropy import units  # It is slow to import, and checking a config does not need it.

    if field.name in _TIME_SCALES:
        return f"({_TIME_SCALES[field.name]})"
    unit = astropy_unit(field)
    return f"({units.Unit(unit).to_string('latex_inline')})" if unit else ""


def _line(cells: Sequence[str]) -> str:
    """Join cells into one row of a LaTeX table."""
    return " & ".join(cells) + r" \\"


def _body(rows: pd.DataFrame, fields: Sequence[pa.Field]) -> tuple[list[str], set[str]]:
    """Return the LaTeX of each row, and the set of footnotes that those rows need."""
    errors, lines = [error_columns(field.name) for field in fields], []
    notes: set[str] = set()
    is_fitted = [field.name in FITS.names or bool(_IN_THE_BAND.match(field.name)) for field in fields]
    for row in rows.to_dict("records"):
        cells = [cell(row, field, error_names) for field, error_names in zip(fields, errors, strict=True)]
        texts = [entry.text for entry in cells]
        notes.update(note for entry in cells for note in entry.notes)
        # A poor fit's errors may be too small, so its row is marked if it shows a fitted value with errors. Such a cell
        # has the footnote `ERRORS`.
        if row["fit_is_poor"] is True and any(f and ERRORS in c.notes for f, c in zip(is_fitted, cells, strict=True)):
            texts[0] += r"{}$^\ddagger$"
            notes.add(POOR_FIT)
        lines.append(_line(texts))
    return lines, notes


def _assumptions(rows: pd.DataFrame, names: Sequence[str], band_kev: Sequence[float]) -> Iterator[str]:
    """Yield the footnotes that apply to whole columns, such as the energy band and the assumed distances."""
    if any(map(_IN_THE_BAND.match, names)):
        yield "Fluences, fluxes and energies are for {:g}--{:g}~keV.".format(*band_kev)
    if any(map(_NEEDS_A_DISTANCE.fullmatch, names)):
        distances = rows[["association", "distance_kpc"]].dropna().drop_duplicates().itertuples(index=False)
        if listed := ", ".join(f"{source_name(name)} at {kpc:g}~kpc" for name, kpc in distances):
            yield f"We assume isotropic emission, with {listed}."
    if any(map(_OWN_POSITION.fullmatch, names)):
        yield "GBM's positions have a further systematic error of several degrees."
    # Only a fit from an earlier release has a fluence but lacks one of these two columns.
    if (rows["fluence"].notna() & rows[["fluence_is_lower_limit", "goodness"]].isna().any(axis=1)).any():
        yield "Some fits are of an earlier release, whose limits and unbounded parameters may be unmarked."


def latex_table(table: Table, rows: pd.DataFrame, settings: Latex, band_kev: Sequence[float]) -> str:
    """Write chosen columns of the catalog as a table to `\\input` in a paper.

    Parameters
    ----------
    table
        `CATALOG`, with the run's settings.
    rows
        Rows of the catalog, which any release of magnetrawl may have written.
    settings
        The columns to show, and the LaTeX environment.
    band_kev
        The energy band of the run's fluences, which a footnote states.

    Returns
    -------
    str
        LaTeX in ASCII. It needs no package but `longtable`, and that only if the environment is `longtable`.
    """
    check_latex_columns(settings.columns)
    fields = [table.schema.field(name) for name in settings.columns]
    # Keep only the catalog's columns, and add as null any that an earlier release did not write.
    rows = table.completed(table.taken_from(rows))
    body, needed = _body(rows, fields)
    notes = [*_assumptions(rows, settings.columns, band_kev), *(note for note in NOTES if note in needed)]

    comments = [f"% Written by magnetrawl {__version__}. The columns are:"]
    comments += [
        f"% {field.name}: {escaped(field.metadata[b'description'].decode().replace('`', ''))}" for field in fields
    ]
    alignment = "".join("l" if field.type == pa.string() else "c" for field in fields)
    caption = r"\caption{Magnetar-like bursts.}\label{tab:bursts}"
    head = [r"\hline\hline", _line(_labels(settings.columns)), _line([_unit(field) for field in fields]), r"\hline"]
    # Errors above and below a value would touch those of the next row.
    opening = [r"\small\renewcommand{\arraystretch}{1.3}"]
    foot = [rf"\par\smallskip\noindent{{\footnotesize {' '.join(notes)}\par}}"] if notes else []
    if settings.environment == "longtable":
        lines = [r"\begingroup", *opening, rf"\begin{{longtable}}{{{alignment}}}", caption + r"\\"]
        lines += [*head, r"\endfirsthead", *head, r"\endhead", r"\hline", r"\endfoot", *body]
        lines += [r"\end{longtable}", *foot, r"\endgroup"]
    else:
        lines = [r"\begin{table*}", r"\centering", *opening, caption, rf"\begin{{tabular}}{{{alignment}}}"]
        lines += [*head, *body, r"\hline", r"\end{tabular}", *foot, r"\end{table*}"]
    return "".join(f"{line}\n" for line in (*comments, *lines))
