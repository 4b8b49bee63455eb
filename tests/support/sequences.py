"""Apply a random sequence of users' changes to a results folder, and compare it with a clean run after each step."""

import random
import shutil
from collections import Counter

import pandas as pd

from tests.support.archives import DAYS, QUICK, delete, files_of, put
from tests.support.workflow import Workflow, contents, copy_without_dates

STEPS = "threshold", "cut", "add a day", "remove a day", "move", "copy", "delete raw files", "restore raw files"


class Sequence:
    """`searched_at` is the model of the folder: the threshold at which each of its days was searched."""

    def __init__(self, folder, shared_results, whole_archive, target, seed):
        self.folder, self.shared_results, self.whole_archive, self.target = (
            folder,
            shared_results,
            whole_archive,
            target,
        )
        self.rng, self.outcomes, self.places = random.Random(seed), Counter(), 0
        put(whole_archive, raw := folder / "raw", *DAYS)
        self.raw, self.workflow = raw, Workflow(folder / "place 0", shared_results)
        self.days, self.threshold, self.cut, self.searched_at = set(self.rng.sample(DAYS, 2)), 6.3, 4, {}

    def settings(self):
        cuts = {"search": {"threshold_sigma": self.threshold}, "vetoes": {"min_snr_without_best_detector": self.cut}}
        return QUICK | cuts | {"days": sorted(self.days)}

    def _relocate(self, transfer):
        self.places += 1
        old, self.workflow = self.workflow, Workflow(self.folder / f"place {self.places}", results=f"out{self.places}")
        transfer(old.results, self.workflow.results)
        if self.rng.random() < 0.5:
            self.workflow.config["results"] = str(self.workflow.results)

    def take(self, step):
        absent = sorted(set(DAYS) - self.days)
        if step == "threshold":
            self.threshold = {6.3: 7.0, 7.0: 6.3}[self.threshold]
        elif step == "cut":
            # The higher cut vetoes every burst.
            self.cut = {4: 500, 500: 4}[self.cut]
        elif step == "add a day" and absent:
            self.days.add(self.rng.choice(absent))
        elif step == "remove a day" and len(self.days) > 1:
            self.days.remove(self.rng.choice(sorted(self.days)))
        elif step == "move":
            self._relocate(shutil.move)
        elif step == "copy":
            self._relocate(lambda old, new: copy_without_dates(old, new, self.rng))
        elif step == "delete raw files":
            delete(self.raw, self.rng.choice(sorted(self.searched_at)))
        elif step == "restore raw files":
            put(self.whole_archive, self.raw, *DAYS)

    def clean_run(self):
        name = f"clean {self.threshold} {self.cut} {' '.join(sorted(self.days))}"
        if (folder := self.whole_archive.with_name(f"{self.target} {name}")).exists():
            return Workflow(folder)
        clean = Workflow(folder, self.shared_results)
        clean.run(self.target, **self.settings(), gbm={"archive": str(self.whole_archive)})
        return clean

    def check(self):
        to_search = {day for day in self.days if self.searched_at.get(day) != self.threshold}
        lacking = {day for day in to_search if not files_of(self.raw, day)}
        results, before = self.workflow.results, contents(self.workflow.results)
        run = self.workflow.attempt(self.target, **self.settings(), gbm={"archive": str(self.raw)})
        self.outcomes["refused" if lacking else "equal"] += 1
        if lacking:
            assert run.returncode != 0
            assert f"search_day would run for {', '.join(sorted(lacking))}, because" in run.stdout
            assert contents(results) == before
            return
        assert run.returncode == 0, run.stdout
        self.searched_at |= dict.fromkeys(to_search, self.threshold)
        # Each search has its own id, so an unchanged record shows that none ran.
        for day in self.days:
            record = f"days/{day}/provenance/search_day.json"
            assert (before.get(record) != (results / record).read_bytes()) == (day in to_search)
        clean = self.clean_run()
        names = [str(path.relative_to(clean.results).with_suffix("")) for path in clean.results.rglob("*.parquet")]
        for name in names:
            pd.testing.assert_frame_equal(self.workflow.table(name), clean.table(name), obj=name)
        self.outcomes["tables"] += len(names)

    def go_through(self, rounds):
        """Every kind of step comes once in each round."""
        self.check()
        for _ in range(rounds):
            for step in self.rng.sample(STEPS, len(STEPS)):
                self.take(step)
                print(step, self.settings())
                self.check()
        return self.outcomes
