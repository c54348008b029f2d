"""The manual is held to the code."""

import re
import subprocess
import sys

import click
import pytest
import tomli

from docs.settings_page import PAGE, page
from tests.support import COMMAND, ROOT, run
from tiresias_tui.cli import COMMANDS, tiresias
from tiresias_tui.settings.convert import to_settings
from tiresias_tui.settings.file import SettingsFile

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
each_page = pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)


def blocks(path, language):
    return re.findall(rf"^```{language}\n(.*?)^```", path.read_text(), re.DOTALL | re.MULTILINE)


def test_the_settings_reference_is_what_the_code_says():
    assert PAGE.read_text() == page(), "run `make docs`"


def test_every_settings_example_loads():
    examples = [(path.name, block) for path in PAGES for block in blocks(path, "toml")]
    assert len(examples) > 10
    for name, block in examples:
        to_settings(tomli.loads(block), name)
    for path in (ROOT / "config").glob("*.toml"):
        SettingsFile(path).load()


def test_every_command_in_the_manual_is_one_that_exists():
    lines = [line for path in PAGES for line in re.findall(r"^ *tiresias (\w.*)$", path.read_text(), re.MULTILINE)]
    assert len(lines) > 20
    for line in lines:
        name, *arguments = re.split(r" [|>&#] | && |  ", line)[0].split()
        assert name in COMMANDS, line
        command = tiresias.get_command(click.Context(tiresias), name)
        known = {option for parameter in command.params for option in (*parameter.opts, *parameter.secondary_opts)}
        assert {word for word in arguments if re.fullmatch(r"--?[a-z-]*[a-z]", word)} <= known | {"--help"}, line


@each_page
def test_links_lead_somewhere(path):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", re.sub(r"`.*?`", "", path.read_text())):
        linked = path.parent / target if target else path
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]


def test_the_python_example_prints_what_the_page_says():
    [program], [output] = (blocks(ROOT / "docs" / "api.md", language) for language in ("python", "text"))
    assert subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout == output


@pytest.mark.parametrize("arguments", [[], *([name] for name in COMMANDS)], ids=" ".join)
def test_help_shows_examples_and_imports_nothing_heavy(arguments):
    command = [sys.executable, "-X", "importtime", *COMMAND[1:], *arguments, "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "Examples:" in done.stdout
    assert "click" in done.stderr and not re.search(r"\| +(numpy|pyarrow|textual)$", done.stderr, re.MULTILINE)


def test_the_shell_completes_commands_and_options(monkeypatch):
    monkeypatch.setenv("_TIRESIAS_COMPLETE", "bash_complete")
    for typed, expected in (("tiresias sc", "scan"), ("tiresias scan --emit an", "anomalies")):
        monkeypatch.setenv("COMP_WORDS", typed)
        monkeypatch.setenv("COMP_CWORD", str(typed.count(" ")))
        assert run().stdout == f"plain,{expected}\n"
