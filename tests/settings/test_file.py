from pathlib import Path

import pytest

from tiresias_tui.errors import SettingsError
from tiresias_tui.settings.convert import to_settings, to_table
from tiresias_tui.settings.file import SettingsFile


def written(text, name="tiresias.toml", encoding="utf-8"):
    path = Path(name)
    path.parent.mkdir(exist_ok=True)
    path.write_text(text, encoding=encoding)
    return path


def test_the_defaults_are_the_papers():
    settings = SettingsFile.find(None).load()
    assert (settings.thresholds.theta, settings.thresholds.rt, settings.thresholds.dt) == (10, 2.8, 8)
    assert (settings.window.unit, settings.window.steps_in_unit) == (900, 3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[thresholds]\nrt = \n", "line 2 is not valid TOML"),
        ("[thresholds]\nthetta = 3", "unknown key thresholds.thetta; did you mean theta"),
        ("theta = 3", "did you mean thresholds.theta"),
        ('[thresholds]\nrt = "high"', "thresholds.rt: expected a number, got text"),
        ("[thresholds]\ntheta = nan", "thresholds.theta"),
        ('[window]\nunit = "soon"', 'write one like "30s"'),
        ('[window]\nstep = "7m"', "step 7m must divide unit 15m"),
        ('[engine]\nsplit_rule = "even"', "choose from .*'uniform'"),
        ('[input]\ntimezone = "Mars/Olympus"', "input.timezone"),
        ('[hierarchies]\na = ["x"]\n[[subtrees]]\nhierarchy = "b"', "no hierarchy is called 'b'; there are: a"),
        ("[[maintenance]]\nname = 'x'", "needs the key .?start"),
    ],
)
def test_a_wrong_file_names_the_line_or_key(text, message):
    with pytest.raises(SettingsError, match=rf"tiresias\.toml: .*{message}"):
        SettingsFile(written(text)).load()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_is_read(encoding):
    assert SettingsFile(written("[thresholds]\r\nrt = 4\r\n", encoding=encoding)).load().thresholds.rt == 4


def test_paths_in_a_file_are_relative_to_it():
    settings = SettingsFile(written('[input]\npaths = ["a.log"]', "noc/tiresias.toml")).load()
    assert settings.input.paths == (str(Path("noc/a.log").absolute()),)


def test_set_takes_toml_or_a_bare_word_and_wins_over_the_file():
    overrides = ["thresholds.rt=5", "window.unit=1h", "hierarchies.net=site, host", "input.keep.http.status=5xx"]
    settings = SettingsFile(written("[thresholds]\nrt = 4\ndt = 2"), overrides).load()
    assert (settings.thresholds.rt, settings.thresholds.dt, settings.window.unit) == (5, 2, 3600)
    assert to_table(settings.hierarchies) == {"net": ["site", "host"]}
    assert list(settings.input.keep) == ["http.status"]


@pytest.mark.parametrize(("step", "steps"), [("5m", 3), ("15m", 1), ("1h", 1), ("20m", 3)])
def test_a_step_longer_than_the_unit_maps_to_one_that_divides_both(step, steps):
    assert to_settings({"window": {"step": step}}).window.steps_in_unit == steps


def test_writing_keeps_comments_and_refuses_a_wrong_value():
    file = SettingsFile(written("# ours\n[thresholds]\nrt = 4  # raised in May\n"))
    file.write({"thresholds.rt": 5, "incidents.sensitivity": 7})
    with pytest.raises(SettingsError):
        file.write({"thresholds.rt": -1})
    assert file.path.read_text().startswith("# ours\n[thresholds]\nrt = 5  # raised in May\n")
    assert file.load().incidents.sensitivity == 7
