"""The manual's examples run, and its links lead somewhere."""

import importlib
import re
import runpy
import shlex
import tomllib
from pathlib import Path

import pytest
import typer

from bcid.cli import COMMANDS
from bcid.daemon.config import config_from
from bcid.recordings.xdf_writer import write_xdf
from bcid.sources.simulation import CALIBRATION, simulate
from tests.standins.arduino import ArduinoBoard

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.M | re.S)


def commands(page):
    for block in blocks(page, "sh"):
        for line in block.replace("\\\n", " ").splitlines():
            if found := re.match(r"(?:sudo (?:-u \w+ )?)?(?:\S*/)?bcid ([^|>]*)", line.removeprefix("$ ")):
                yield shlex.split(found[1], comments=True)


@each_page
def test_every_configuration_is_valid(page, tmp_path):
    for block in blocks(page, "toml"):
        tables = tomllib.loads(block)
        if not tables.keys() & {"project", "steps", "paradigm"}:  # a plugin's package, or a protocol
            assert config_from({"source": {"kind": "simulator"}} | tables, tmp_path / "bcid.toml").source


@each_page
def test_every_command_line_parses(page):
    for name, *arguments in commands(page):
        assert name in COMMANDS
        app = typer.Typer(add_completion=False)
        app.command()(importlib.import_module(f"bcid.cli.{name}").command)
        with typer.main.get_command(app).make_context(name, arguments) as context:
            assert not context.args


@each_page
def test_every_link_leads_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.M)
            slugs = [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
            assert anchor in slugs + [f"{slug}-1" for slug in slugs if slugs.count(slug) > 1], (file, anchor)


def test_the_reference_names_every_command():
    text = (ROOT / "docs" / "commands.md").read_text()
    assert [name for name in COMMANDS if not re.search(rf"`(bcid )?{name}\b", text)] == []


def test_the_robot_guide_and_the_python_example_run(bcid, tmp_path, monkeypatch, capsys):
    guide = ROOT / "docs" / "robot.md"
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("STATE_DIRECTORY", str(tmp_path / "state"))
    for seed, name in enumerate(("run1", "run2", "run3", "run")):
        run = simulate(CALIBRATION[: 32 if seed < 2 else 3], seed=seed)
        write_xdf(tmp_path / f"{name}.edf", run.info, run.chunks())  # files are known by their content
    for arguments in commands(guide):
        if arguments[0] in ("init", "train", "decode", "check"):
            bcid(*arguments)
    with ArduinoBoard(tmp_path / "board") as board:
        text = blocks(guide, "toml")[0].replace("/dev/ttyACM0", str(board.port))
        Path("robot.toml").write_text(text.replace('.edf"', '.edf"\nspeed = 4') + "[safety]\nsilence_s = 5")
        bcid("run", "-c", "robot.toml", "--arm")
    assert board.obeyed
    Path("example.py").write_text(blocks(ROOT / "docs" / "commands.md", "python")[0])
    runpy.run_path("example.py")
    assert " left\n" in capsys.readouterr().out
