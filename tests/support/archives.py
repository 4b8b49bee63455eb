"""Write and change a small folder of GBM files that has one burst on each of a few days."""

import shutil
from datetime import date

from tests.support.stage import DAY, NOON_MET, Stage

DAYS = ["2020-04-26", "2020-04-27", "2020-04-28"]
QUICK = {"slides": {"count": 0}}


def write_day(database, folder, day, hour=12, seed=0):
    start_met = NOON_MET + 86400 * (date.fromisoformat(day) - DAY).days + 3600 * (hour - 12)
    stage = Stage.simulated(database, 20, detectors=["n0", "n1", "n3", "n4"], start_met=start_met, seed=seed)
    stage.add_magnetar_burst(10, 100)
    return stage.write(folder)


def files_of(folder, day):
    return sorted(folder.glob(f"*_{day[2:].replace('-', '')}_*"))


def put(source, folder, *days):
    folder.mkdir(parents=True, exist_ok=True)
    for day in days:
        for path in files_of(source, day):
            shutil.copyfile(path, folder / path.name)


def delete(folder, day):
    for path in files_of(folder, day):
        path.unlink()
