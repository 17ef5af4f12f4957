"""The README and the examples run, and the reference names everything that can be written."""

import re
import runpy
import shlex
from pathlib import Path

import pytest

from studies.draft import SECTIONS, TABLES, section_keys

ROOT = Path(__file__).parents[1]
README = (ROOT / "README.md").read_text("utf-8")


def test_readme_commands_run(command):
    calls = re.findall(r"(?m)(?:^|&& )smc ([^#&\n]*)", README)
    assert [command(*shlex.split(call)).status for call in calls] == [0] * max(len(calls), 5)


def test_readme_python_runs(capsys):
    exec(re.search(r"(?s)```python\n(.*?)```", README)[1], {})
    assert "808-812" in capsys.readouterr().out  # 7.1 miles of trunk, the most customer hours


@pytest.mark.parametrize("example", sorted((ROOT / "examples").glob("*.py")), ids=lambda path: path.name)
def test_example_runs(example, capsys):
    runpy.run_path(str(example))
    assert "SAIFI" in capsys.readouterr().out


def test_every_column_and_setting_is_documented():
    words = set(re.findall(r"\w+", " ".join(path.read_text("utf-8") for path in (ROOT / "docs").glob("*.md"))))
    names = {name for kind in TABLES.values() for name in kind.model_fields}
    assert names.union(*map(section_keys, SECTIONS)) - words == set()
