"""Find the sky position in a user's table, under any of the column names that catalogs use, and convert it to J2000.

A UCD (Unified Content Descriptor) is the Virtual Observatory's label for the meaning of a column, such as `pos.eq.ra`.
A `Csv` is a user's table of any format, as cells of text.
"""

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from magnetrawl.errors import InputError
from magnetrawl.tables.user_input._cells import parse_dec_deg, parse_number, parse_ra_deg
from magnetrawl.tables.user_input._columns import Csv
from magnetrawl.tables.user_input._metadata import ColumnMetadata

_ENDING = r"(?:j?2000|icrs|fk5|j|obj)?(?P<old>b?1950|fk4)?(?P<unit>deg|rad|hms|dms|hours?|hr?)?(?:j?2000|icrs)?"
"""What may follow a coordinate in a column's name: an equinox (the group `old` marks B1950) and a unit."""
_TITLES = {
    "equatorial": ("ra|rightascension", "decl?|de|declination"),
    "galactic": ("g(?:al(?:actic)?)?(?:l|long?|longitude)|lii|l", "g(?:al(?:actic)?)?(?:b|lat|latitude)|bii|b"),
}
"""For each coordinate system, the patterns of the column names of its longitude and of its latitude."""
_UCDS = {"equatorial": ("pos.eq.ra", "pos.eq.dec"), "galactic": ("pos.galactic.lon", "pos.galactic.lat")}
_UNITS = {"hms": "hourangle", "dms": "deg"}
_SEXAGESIMAL_PARTS = ("rah", "ram", "ras", "de_", "ded", "dem", "des")
"""The columns over which journals' tables spread a sexagesimal position. `de_` is the declination's sign."""
_J2000 = re.compile(r"(ICRS|FK5)? ?(J?2000(\.0*)?)?")
_B1950 = re.compile(r"(FK4)? ?(B?1950(\.0*)?)?")


def _match_title(name: str, stem: str) -> re.Match[str] | None:
    """Match a column's name against the pattern of one coordinate, which may be followed by an equinox and a unit."""
    return re.fullmatch(f"(?:{stem}){_ENDING}", re.sub(r"[\W_]", "", name))


def _coordinate_columns(table: Csv, system: str, axis: int) -> list[str]:
    """List the columns that may contain the longitude (`axis` 0) or latitude (`axis` 1) of a system, best first.

    Columns recognized by name come first, with J2000 before B1950. Columns recognized by their UCD follow.
    """
    titled = {name: match for name in table.cells if (match := _match_title(name, _TITLES[system][axis]))}
    ucds = {
        name: metadata.ucd.casefold().split(";") for name, metadata in table.column_metadata.items() if name in table
    }
    wanted = _UCDS[system][axis]
    # `meta.main` marks a table's main position. Without it, a UCD is trusted only if no other column has the same.
    tagged = [name for name, words in ucds.items() if words == [wanted, "meta.main"]]
    plain = [name for name, words in ucds.items() if words == [wanted]]
    return [*sorted(titled, key=lambda name: bool(titled[name]["old"])), *tagged, *(plain if len(plain) == 1 else [])]


def _frame(table: Csv, name: str) -> str:
    """Return the frame of a column of right ascensions: `icrs` for J2000, or `fk4` for B1950.

    The column's name takes precedence over its description, and the description over the table's header.
    """
    metadata = table.metadata(name)
    if metadata.is_converted:
        return "icrs"
    for text in (name.upper(), metadata.description):
        is_old, is_new = bool(re.search(r"1950|FK4", text)), bool(re.search(r"2000|ICRS", text))
        if is_old != is_new:
            return "fk4" if is_old else "icrs"
    stated = {f"{metadata.keyword('RADESYS', 'RADECSYS')} {metadata.keyword('EQUINOX')}".strip()}
    # If the header names no frame, columns of the table may name it.
    if stated == {""}:
        stated = {text.upper() for title in ("equinox", "radesys") for text in table.column(title).dropna()}
    for frame, pattern in (("icrs", _J2000), ("fk4", _B1950)):
        if all(pattern.fullmatch(text) or (frame == "icrs" and text.startswith("ICRS")) for text in stated):
            return frame
    raise InputError(
        table.path, f"{name} is in the frame {' and '.join(sorted(stated))}; give J2000, B1950 or Galactic"
    )


def _parse_longitude_deg(text: str) -> float:
    """Parse a Galactic longitude in degrees, which may be negative."""
    if not -180 <= (value := parse_number(text.removesuffix("°"))) <= 360:
        raise ValueError("should be a Galactic longitude of −180 to 360°")
    return value


def _with_angles(table: Csv, angles_deg: dict[str, pd.Series]) -> Csv:
    """Return the table with these columns replaced by J2000 angles in degrees, and marked as converted."""
    cells = {name: values.astype("str").fillna("") for name, values in angles_deg.items()}
    units = {name: unit for name, unit in table.units.items() if name not in cells}
    column_metadata = {**table.column_metadata, **dict.fromkeys(cells, ColumnMetadata(is_converted=True))}
    return replace(table, cells=table.cells.assign(**cells), units=units, column_metadata=column_metadata)


def _converted_to_j2000(table: Csv, names: tuple[str, str], frame: str) -> Csv:
    """Return the table with its two position columns converted from the frame `fk4` or `galactic` to J2000."""
    from astropy.coordinates import SkyCoord  # It is slow to import, and most tables are in J2000.

    parse: Callable[[str], float] = _parse_longitude_deg if frame == "galactic" else parse_ra_deg
    longitude, latitude = table.numbers(names[0], parse, unit="deg"), table.numbers(names[1], parse_dec_deg, unit="deg")
    table.refuse(
        longitude.index[longitude.isna() != latitude.isna()], f"a position needs both {names[0]} and {names[1]}"
    )
    icrs = SkyCoord(longitude.to_numpy(), latitude.to_numpy(), unit="deg", frame=frame).icrs
    angles = zip(names, (icrs.ra.deg, icrs.dec.deg), strict=True)
    return _with_angles(table, {name: pd.Series(values, longitude.index) for name, values in angles})


def _join_sexagesimal(table: Csv) -> Csv:
    """Combine the parts of a sexagesimal position into degrees, which are stored in the columns `rah` and `ded`."""
    part = {
        name: table.numbers(name, unit=table.units.get(name, (0, ""))[1])
        for name in _SEXAGESIMAL_PARTS
        if name != "de_"
    }
    hours = part["rah"] + part["ram"] / 60 + part["ras"].fillna(0) / 3600
    degrees = part["ded"].abs() + part["dem"] / 60 + part["des"].fillna(0) / 3600
    is_south = (table.column("de_") == "-") | np.signbit(part["ded"])
    joined = _with_angles(table, {"rah": 15 * hours, "ded": degrees.mask(is_south, -degrees)})
    cells = joined.cells.drop(columns=list(set(_SEXAGESIMAL_PARTS) - {"rah", "ded"}), errors="ignore")
    # `rah` gets its own metadata back, because its frame may still need converting from B1950.
    return replace(joined, cells=cells, column_metadata={**joined.column_metadata, "rah": table.metadata("rah")})


def _find_columns(table: Csv) -> tuple[Csv, tuple[str, str], str] | None:
    """Find the position's columns, preferring equatorial to Galactic coordinates.

    Return the table (with any units that the names imply), the two names and the coordinate system, or None.
    """
    is_split = {"rah", "ram", "ded", "dem"} <= set(table.cells)
    for system in _TITLES:
        longitudes, latitudes = (_coordinate_columns(table, system, axis) for axis in (0, 1))
        # Beside `ram`, the column `rah` is only the whole hours, and not a right ascension in hours.
        longitudes = [name for name in longitudes if not (is_split and name == "rah")]
        if longitudes and latitudes:
            names, units = (longitudes[0], latitudes[0]), dict(table.units)
            for name, stem in zip(names, _TITLES[system], strict=True):
                if (match := _match_title(name, stem)) and match["unit"]:
                    units.setdefault(name, (0, _UNITS.get(match["unit"], match["unit"])))
            return replace(table, units=units), names, system
        if is_split:
            return _join_sexagesimal(table), ("rah", "ded"), system
    return None


def find_position(table: Csv, ra: str | None = None, dec: str | None = None) -> tuple[Csv, tuple[str, str] | None]:
    """Find the columns of a table's position, and convert B1950 or Galactic coordinates in them to J2000.

    Parameters
    ----------
    table
        A user's table.
    ra, dec
        The names of the columns to use, if the table has both. Otherwise the columns are recognized by their names or
        their content descriptors (UCDs).

    Returns
    -------
    tuple
        The converted table, and the names of the two columns that contain its right ascension and declination. The
        second item is None if the table has no position.
    """
    found = (table, (ra, dec), "equatorial") if ra and dec and ra in table and dec in table else _find_columns(table)
    if found is None:
        return table, None
    table, names, system = found
    frame = "galactic" if system == "galactic" else _frame(table, names[0])
    return table if frame == "icrs" else _converted_to_j2000(table, names, frame), names


def with_position(table: Csv) -> Csv:
    """Return the table with its J2000 position, if it has one, in the columns `ra_deg` and `dec_deg`."""
    table, names = find_position(table, "ra_deg", "dec_deg")
    return table.renamed(dict(zip(names, ("ra_deg", "dec_deg"), strict=True))) if names else table
