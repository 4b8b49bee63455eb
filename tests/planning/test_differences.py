from magnetrawl.config import parse_settings
from magnetrawl.planning._differences import differences
from magnetrawl.runs._history import record_run, upgrade_lines


def search(**keys):
    return {"settings": parse_settings({"search": keys}).model_dump(mode="json", include={"search", "seed"})}


def test_a_setting_that_is_newer_than_the_record_had_its_default():
    recorded = search()
    del recorded["settings"]["search"]["exact_cutout_s"], recorded["settings"]["seed"]
    assert list(differences(recorded, search() | {"no_setting": 1})) == []
    assert list(differences(recorded, search(exact_cutout_s=5))) == ["search.exact_cutout_s was 1.0 and is 5.0"]
    assert list(differences(recorded, search(durations_s=[0.1]))) == ["search.durations_s has changed"]


def test_a_key_added_to_or_removed_from_a_dict_setting_is_a_change():
    none, one = {"spin": {"par_files": {}}}, {"spin": {"par_files": {"SGR 1935": "a.par"}}}
    assert list(differences(none, one)) == ["spin.par_files was {} and is {SGR 1935: a.par}"]
    assert list(differences(one, none)) == ["spin.par_files was {SGR 1935: a.par} and is {}"]
    assert list(differences(one, one)) == []


def test_an_upgrade_names_the_changed_defaults_that_the_config_takes(tmp_path):
    record_run(tmp_path, parse_settings({}))
    assert list(upgrade_lines(tmp_path, parse_settings({}), {})) == []
    path = tmp_path / "provenance/defaults.yaml"
    path.write_text(
        path.read_text().replace("max_epeak_kev: 60", "max_epeak_kev: 55").replace("\nversion: ", "\nversion: v")
    )
    version, default = upgrade_lines(tmp_path, parse_settings({}), {})
    assert "was of magnetrawl v" in version
    assert "The default of selection.max_epeak_kev has changed from 55.0 to 60.0" in default
    own = {"selection": {"max_epeak_kev": 60}}
    assert list(upgrade_lines(tmp_path, parse_settings(own), own)) == [version]
