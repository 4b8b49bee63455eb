"""`magnetrawl check` on configs that name a source, or that choose their data from the on-board triggers."""

from tests.support.on_board import entry, met_of, write_catalog, write_trigger
from tests.support.stage import Stage

TIME = "2021-06-22 12:00:00"
JUNE = {"start": "2021-06-01", "end": "2021-06-30"}


def test_a_copy_of_the_triggers_suits_triggered_data_alone(check, archive, database, tmp_path):
    stage = Stage.simulated(database, 10, detectors=["n0"], start_met=met_of(TIME))
    write_trigger(archive.root, TIME, stage, stage.events())
    (archive.root / "glg_tte_n1_210622_noon.fit").touch()
    catalog = write_catalog(tmp_path / "catalog.csv", entry(TIME))
    for address, subject in ((archive.url, "GBM archive"), (str(archive.root), "GBM data")):
        gbm = {"archive": address, "trigger_catalog": catalog}
        report = check(gbm | {"data": "triggered"}, source="SGR 1935", days=JUNE)
        assert not report.failures, report.text
        assert {"source", "choice of data", "GBM events", "GBM attitude"} <= report.passed
        assert "292.5 GB on 30 days" in report.lines["GBM download"]
        assert "100 MB on 1 day" in report.lines["GBM download"]
        assert "glg_tte_n1_210622_noon.fit" in report.lines["GBM file names"]
        whole_days = check(gbm, days=JUNE | {"near_triggers": 0})
        assert subject in whole_days.failures
        assert "daily/" in whole_days.lines[subject]
    assert not (tmp_path / "out").exists()


def test_a_source_or_a_choice_that_a_run_would_refuse_is_a_failure(check, tmp_path):
    assert check(source="SGR 1953").failures == {"source"}
    gbm = {"archive": ".", "trigger_catalog": write_catalog(tmp_path / "catalog.csv", entry("2020-04-27 12:00:00"))}
    assert "chooses no day" in check(gbm, near_triggers=1).lines["choice of data"]
    assert check(".", near_triggers=1).failures == {"config"}
