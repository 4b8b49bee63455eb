"""Finding a table's position under the titles that catalogs give it, and bringing it to J2000."""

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
_TITLES = {
    "equatorial": ("ra|rightascension", "decl?|de|declination"),
    "galactic": ("g(?:al(?:actic)?)?(?:l|long?|longitude)|lii|l", "g(?:al(?:actic)?)?(?:b|lat|latitude)|bii|b"),
}
_UCDS = {"equatorial": ("pos.eq.ra", "pos.eq.dec"), "galactic": ("pos.galactic.lon", "pos.galactic.lat")}
_UNITS = {"hms": "hourangle", "dms": "deg"}
_SPLIT = ("rah", "ram", "ras", "de_", "ded", "dem", "des")
"""The columns over which the journals' tables spread a sexagesimal position."""
_J2000 = re.compile(r"(ICRS|FK5)? ?(J?2000(\.0*)?)?")
_B1950 = re.compile(r"(FK4)? ?(B?1950(\.0*)?)?")


def _titled(name: str, stem: str) -> re.Match[str] | None:
    return re.fullmatch(f"(?:{stem}){_ENDING}", re.sub(r"[\W_]", "", name))


def _candidates(table: Csv, system: str, axis: int) -> list[str]:
    """List the columns that may hold one coordinate, the best first."""
    titled = {name: match for name in table.cells if (match := _titled(name, _TITLES[system][axis]))}
    ucds = {
        name: metadata.ucd.casefold().split(";") for name, metadata in table.column_metadata.items() if name in table
    }
    wanted = _UCDS[system][axis]
    tagged = [name for name, words in ucds.items() if words == [wanted, "meta.main"]]
    plain = [name for name, words in ucds.items() if words == [wanted]]
    return [*sorted(titled, key=lambda name: bool(titled[name]["old"])), *tagged, *(plain if len(plain) == 1 else [])]


def _frame(table: Csv, name: str) -> str:
    """Name the frame of a right ascension. Its title overrules its description, and that the table's header."""
    metadata = table.metadata(name)
    if metadata.is_converted:
        return "icrs"
    for text in (name.upper(), metadata.description):
        is_old, is_new = bool(re.search(r"1950|FK4", text)), bool(re.search(r"2000|ICRS", text))
        if is_old != is_new:
            return "fk4" if is_old else "icrs"
    stated = {f"{metadata.keyword('RADESYS', 'RADECSYS')} {metadata.keyword('EQUINOX')}".strip()}
    if stated == {""}:
        stated = {text.upper() for title in ("equinox", "radesys") for text in table.column(title).dropna()}
    for frame, pattern in (("icrs", _J2000), ("fk4", _B1950)):
        if all(pattern.fullmatch(text) or (frame == "icrs" and text.startswith("ICRS")) for text in stated):
            return frame
    raise InputError(
        table.path, f"{name} is in the frame {' and '.join(sorted(stated))}; give J2000, B1950 or Galactic"
    )


def _parse_longitude_deg(text: str) -> float:
    if not -180 <= (value := parse_number(text.removesuffix("°"))) <= 360:
        raise ValueError("should be a Galactic longitude of −180 to 360°")
    return value


def _with_angles(table: Csv, angles_deg: dict[str, pd.Series]) -> Csv:
    """Put J2000 angles into these columns."""
    cells = {name: values.astype("str").fillna("") for name, values in angles_deg.items()}
    units = {name: unit for name, unit in table.units.items() if name not in cells}
    column_metadata = {**table.column_metadata, **dict.fromkeys(cells, ColumnMetadata(is_converted=True))}
    return replace(table, cells=table.cells.assign(**cells), units=units, column_metadata=column_metadata)


def _converted(table: Csv, names: tuple[str, str], frame: str) -> Csv:
    from astropy.coordinates import SkyCoord  # It is slow to import, and most tables are in J2000.

    parse: Callable[[str], float] = _parse_longitude_deg if frame == "galactic" else parse_ra_deg
    first, second = table.numbers(names[0], parse, unit="deg"), table.numbers(names[1], parse_dec_deg, unit="deg")
    table.refuse(first.index[first.isna() != second.isna()], f"a position needs both {names[0]} and {names[1]}")
    icrs = SkyCoord(first.to_numpy(), second.to_numpy(), unit="deg", frame=frame).icrs
    angles = zip(names, (icrs.ra.deg, icrs.dec.deg), strict=True)
    return _with_angles(table, {name: pd.Series(values, first.index) for name, values in angles})


def _joined(table: Csv) -> Csv:
    """Gather a position that is spread over several columns into `rah` and `ded`."""
    part = {name: table.numbers(name, unit=table.units.get(name, (0, ""))[1]) for name in _SPLIT if name != "de_"}
    hours = part["rah"] + part["ram"] / 60 + part["ras"].fillna(0) / 3600
    degrees = part["ded"].abs() + part["dem"] / 60 + part["des"].fillna(0) / 3600
    is_south = (table.column("de_") == "-") | np.signbit(part["ded"])
    joined = _with_angles(table, {"rah": 15 * hours, "ded": degrees.mask(is_south, -degrees)})
    cells = joined.cells.drop(columns=list(set(_SPLIT) - {"rah", "ded"}), errors="ignore")
    return replace(joined, cells=cells, column_metadata={**joined.column_metadata, "rah": table.metadata("rah")})


def _search(table: Csv) -> tuple[Csv, tuple[str, str], str] | None:
    is_split = {"rah", "ram", "ded", "dem"} <= set(table.cells)
    for system in _TITLES:
        firsts, seconds = (_candidates(table, system, axis) for axis in (0, 1))
        firsts = [name for name in firsts if not (is_split and name == "rah")]
        if firsts and seconds:
            names, units = (firsts[0], seconds[0]), dict(table.units)
            for name, stem in zip(names, _TITLES[system], strict=True):
                if (match := _titled(name, stem)) and match["unit"]:
                    units.setdefault(name, (0, _UNITS.get(match["unit"], match["unit"])))
            return replace(table, units=units), names, system
        if is_split:
            return _joined(table), ("rah", "ded"), system
    return None


def find_position(table: Csv, ra: str | None = None, dec: str | None = None) -> tuple[Csv, tuple[str, str] | None]:
    """Find the columns of a table's position, and convert B1950 or Galactic coordinates in them to J2000.

    Parameters
    ----------
    table
        A user's table.
    ra, dec
        The columns to take, if the table has both. Otherwise they are looked for by title and by UCD.

    Returns
    -------
    tuple
        The table, and the columns that now hold its right ascension and declination, or None if it has no position.
    """
    found = (table, (ra, dec), "equatorial") if ra and dec and ra in table and dec in table else _search(table)
    if found is None:
        return table, None
    table, names, system = found
    frame = "galactic" if system == "galactic" else _frame(table, names[0])
    return table if frame == "icrs" else _converted(table, names, frame), names


def with_position(table: Csv) -> Csv:
    """Give a table with its J2000 position, if it has one, in the columns `ra_deg` and `dec_deg`."""
    table, names = find_position(table, "ra_deg", "dec_deg")
    return table.renamed(dict(zip(names, ("ra_deg", "dec_deg"), strict=True))) if names else table
