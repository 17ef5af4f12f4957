"""Every code block of the README and the manual runs, in the order of its page."""

import importlib
import os
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from matplotlib import pyplot

from docs.generate import pages
from tests.manual.files import ROOT, lay_out_files

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", ROOT / "examples/README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"(?m)^(?:.*(?P<verb>Save as|Add to) `(?P<file>.+)`:\n\n)?```(?P<kind>\w*)\n(?P<code>(?s:.*?))^```")
EXTRAS = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["optional-dependencies"]
RUN_BY_CI = ("python3 -m venv .venv", ". .venv/bin/activate", "pip install .", "ruff format .", "mypy")
"""These make an environment or check the project, which the scripts in `.ci` do."""


@pytest.fixture(scope="session")
def files(tmp_path_factory):
    lay_out_files(folder := tmp_path_factory.mktemp("files"))
    return folder


def run_line(line, command):
    """Gives what the last `smc` printed."""
    printed = None
    for part in os.path.expandvars(line).split("&&"):
        words = shlex.split(part, comments=True)
        match words:
            case []:
                pass
            case ["smc", *arguments]:
                done = command(*arguments)
                assert done.status == 0, f"{part}\n{done.err}"
                printed = done.out
            case ["pip", "install", *_, wanted] if wanted != ".":
                extras = re.fullmatch(r"\.\[(.*)]", wanted)
                assert set(extras[1].split(",")) <= set(EXTRAS) if extras else importlib.import_module(wanted)
            case ["pytest", *folders]:
                assert all((ROOT / folder).is_dir() for folder in folders)
            case ["python", "-m", benchmark, *_]:  # it takes many minutes, so it is only loaded
                assert importlib.import_module(benchmark)
            case ["python", script]:
                assert script == "docs/generate.py" or (ROOT / script).exists()  # run by tests of their own
            case ["jupytext", *flags, script]:
                Path(Path(script).name).write_bytes((ROOT / script).read_bytes())
                subprocess.run([sys.executable, "-m", "jupytext", *flags, Path(script).name], check=True)
            case ["mkdocs", "build"]:
                subprocess.run([sys.executable, "-m", *words, "--site-dir", Path.cwd() / "site"], cwd=ROOT, check=True)
            case _:
                assert " ".join(words) in RUN_BY_CI
    return printed


def assert_shows(shown, printed):
    """`...` stands for lines that are left out."""
    shown, printed = (re.sub(r"in [\d.]+ s", "", text) for text in (shown, printed))
    assert re.fullmatch("(?s:.*)".join(map(re.escape, shown.split("...\n"))), printed), printed


@pytest.mark.parametrize(
    "page", [page for page in PAGES if "```" in page.read_text("utf-8")], ids=lambda path: path.stem
)
def test_every_block_runs(page, command, files, monkeypatch):
    text, names, printed = page.read_text("utf-8"), {}, None
    shutil.copytree(files, ".", dirs_exist_ok=True)
    if "smc new my-feeder" in text:
        shutil.rmtree("my-feeder")
    monkeypatch.setenv("SLURM_ARRAY_TASK_ID", "1")
    blocks = list(BLOCK.finditer(text))
    assert 2 * len(blocks) == text.count("```")
    for block in blocks:
        if block["file"]:
            Path(block["file"]).parent.mkdir(exist_ok=True)
            with Path(block["file"]).open("w" if block["verb"] == "Save as" else "a", encoding="utf-8") as file:
                file.write(block["code"])
        elif block["kind"] == "sh":
            for line in block["code"].splitlines():
                printed = run_line(line, command) or printed
        elif block["kind"] == "python":
            exec(compile(block["code"], str(page), "exec"), names)
        elif block["kind"] == "console":
            assert_shows(block["code"], printed)
        else:
            assert block["kind"] == "text", "a file needs its name: Save as `NAME`:"
    assert not blocks[-1]["file"], "nothing reads the last file"
    pyplot.close("all")


@pytest.mark.parametrize("path", sorted(ROOT.glob("benchmarks/[a-z]*.py")), ids=lambda path: path.stem)
def test_benchmark_loads(path):
    assert importlib.import_module(f"benchmarks.{path.stem}").__doc__


def test_the_reference_is_that_of_the_code():
    stale = [path.name for path, text in pages().items() if path.read_text("utf-8") != text]
    assert not stale, "run: python docs/generate.py"


def test_links_outside_the_site_lead_somewhere():
    """MkDocs checks those within it."""
    for page in PAGES[:3]:
        targets = re.findall(r"]\(([^)#]+)", page.read_text("utf-8"))
        assert [target for target in targets if not (page.parent / target).exists()] == []
    listed = set(re.findall(r"docs/([\w/-]+\.md)", PAGES[0].read_text("utf-8")))
    assert listed == {path.relative_to(ROOT / "docs").as_posix() for path in ROOT.glob("docs/**/*.md")}
