"""Write the catalog as a VOTable, for TOPCAT, Aladin and VizieR."""

import re
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from astropy import units
from astropy.io.votable import tree

from magnetrawl.catalog.output._ucds import ucd_of
from magnetrawl.files import atomic
from magnetrawl.provenance import __version__
from magnetrawl.tables import Table, astropy_unit, to_astropy

_VERSION = "1.4"
"""The first version of the VOTable standard that can state a time scale."""
_DATATYPES = {pa.float64(): "double", pa.int64(): "long", pa.bool_(): "boolean", pa.string(): "unicodeChar"}
_NOT_IN_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd]")
_TIME_SYSTEMS = {
    "utc": ("UTC", "TOPOCENTER", None),
    "utc_mjd": ("UTC", "TOPOCENTER", "MJD-origin"),
    "tdb_mjd": ("TDB", "BARYCENTER", "MJD-origin"),
}
_SYSTEM_OF = {"trigtime": "utc", "start_time": "utc", "mjd": "utc_mjd", "barycentric_mjd": "tdb_mjd"}
_SYSTEM_OF |= dict.fromkeys(["ra_max", "dec_max"], "icrs")


def _field(document: tree.VOTableFile, column: pa.Field) -> tree.Field:
    """Describe one column as a VOTable field, with its type, unit, UCD and description."""
    datatype, unit = _DATATYPES.get(column.type, "char"), astropy_unit(column)
    field = tree.Field(
        document,
        name=column.name,
        datatype=datatype,
        arraysize="*" if datatype in ("char", "unicodeChar") else None,
        xtype="timestamp" if pa.types.is_timestamp(column.type) else None,
        unit=unit and units.Unit(unit),
        ucd=ucd_of(column),
        ref=_SYSTEM_OF.get(column.name),
        config=document.config,
    )
    field.description = column.metadata[b"description"].decode().replace("`", "")
    return field


def _cells(column: np.ma.MaskedArray) -> np.ndarray:
    """Return a column's values, with times as ISO text and without characters that XML forbids."""
    values, is_null = np.asarray(column), np.ma.getmaskarray(column)
    if values.dtype.kind == "M":
        return np.where(is_null, "", np.datetime_as_string(values))
    if values.dtype.kind == "U":
        return np.array([_NOT_IN_XML.sub("?", text) for text in values], object)
    return values


def write_votable(path: str | Path, table: Table, rows: pd.DataFrame) -> None:
    """Write a VOTable with units, descriptions, UCDs, and the reference systems of its times and main position.

    Parameters
    ----------
    path
        The file to write.
    table
        The definition of the table: `CATALOG`, with the run's settings.
    rows
        The rows to write.
    """
    document, resource = tree.VOTableFile(version=_VERSION), tree.Resource()
    config, columns = document.config, to_astropy(table.to_arrow(rows))
    document.resources.append(resource)
    resource.infos.append(tree.Info(name="creator", value=f"magnetrawl {__version__}"))
    resource.coordinate_systems.append(tree.CooSys(ID="icrs", system="ICRS", config=config))
    for name, (scale, reference_position, origin) in _TIME_SYSTEMS.items():
        resource.time_systems.append(tree.TimeSys(name, origin, scale, reference_position, config=config))
    element = tree.TableElement(document, name=table.name, config=config)
    element.description = table.description
    resource.tables.append(element)
    with warnings.catch_warnings(), atomic(path) as scratch:
        # The VOUnits standard allows the erg but discourages it. Fluences are always quoted in erg/cm², so it stays.
        warnings.filterwarnings("ignore", ".*'erg' has been deprecated", units.UnitsWarning)
        element.fields.extend(_field(document, column) for column in table.columns)
        element.create_arrays(len(columns))
        for name in table.names:
            element.array[name] = np.ma.array(_cells(columns[name]), mask=columns[name].mask)
        document.to_xml(str(scratch))
