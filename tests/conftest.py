import gc
import json
import os
import sys
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest
from hypothesis import settings

from studies.cli import app

pytest_plugins = ["tests.browser"]

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


def pytest_configure():
    # As the command does for its own process: OpenBLAS's idle threads spin, and Numba makes many small objects.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(200_000)


@pytest.fixture(scope="session")
def shared():
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "outside").is_dir():
        (pytest.fail if os.environ.get("CI") else pytest.skip)("the reference data in ../shared is absent")
    return folder


@pytest.fixture(scope="session")
def case_table(shared):
    return lambda name, **options: pd.read_csv(shared / "cases" / f"{name}.csv", **options)


@pytest.fixture
def command(monkeypatch, capsys, tmp_path):
    """Runs `smc ...` in this process, from an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["smc", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            app.main()
        out, err = capsys.readouterr()
        is_json = "--json" in arguments and out
        return SimpleNamespace(status=ended.value.code or 0, out=out, err=err, json=is_json and json.loads(out))

    return run
