"""Make up on-board triggers, with their rows of the catalog `fermigtrig` and their files."""

from datetime import UTC, datetime

from magnetrawl.simulate._writers import table_hdu, write_fits, write_tte
from magnetrawl.timing import met_from_utc

SGR_1935 = (293.7333, 21.8967)
_COLUMNS = "trigger_name,trigger_time,ra,dec,trigger_type,error_radius,trigger_timescale,localization_source"


def met_of(time):
    return met_from_utc(datetime.fromisoformat(time).replace(tzinfo=UTC))


def name_at(time):
    moment = datetime.fromisoformat(time)
    seconds = (moment - moment.replace(hour=0, minute=0, second=0)).total_seconds()
    return f"bn{moment:%y%m%d}{min(round(seconds / 86.4), 999):03d}"


def entry(time, kind="SGR", position=SGR_1935, error_deg=3, timescale_ms=16):
    return f'{name_at(time)},{time},{position[0]},{position[1]},{kind},{error_deg},{timescale_ms},"Fermi, GBM"'


def write_catalog(path, *entries):
    path.write_text("\n".join([_COLUMNS, *entries, ""]))
    return str(path)


def write_trigger(tree, time, stage, events, reach_s=20):
    """Cut one trigger's files out of a stage's events, into a tree like HEASARC's. Returns their names."""
    name, met = name_at(time), met_of(time)
    folder = tree / f"triggers/{time[:4]}/{name}/current"
    for piece in events:
        write_tte(folder / f"glg_tte_{piece.detector}_{name}_v00.fit", piece.between(met - reach_s, met + reach_s))
    attitude = stage.attitude
    columns = {
        "TIME": ("1D", "s", attitude.met - 0.5),
        "ENDTIME": ("1D", "s", attitude.met + 0.5),
        "SCATTITD": ("4D", "", attitude.quaternions),
        "EIC": ("3D", "km", attitude.positions_km),
    }
    write_fits(folder / f"glg_trigdat_all_{name}_v00.fit", [table_hdu("EVNTRATE", columns)], attitude.met[[0, -1]])
    return {path.name for path in folder.iterdir()}
