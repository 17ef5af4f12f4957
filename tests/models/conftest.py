import functools
import re
import shutil

import pytest

import studies


@pytest.fixture(scope="session")
def feeders(shared):
    return shared / "outside/feeders"


@pytest.fixture(scope="session")
def mended_ulau01(feeders, tmp_path_factory):
    """Mended as its errors say."""
    folder = shutil.copytree(feeders / "ULAU01", tmp_path_factory.mktemp("ulau") / "x", copy_function=shutil.copyfile)
    meters, master = folder / "energyMetersULAU01.dss", folder / "Master_ULAU01_DU.dss"
    meters.write_text(re.sub(r"(MON\d+) _", r"\1_", meters.read_text()))
    master.write_text(master.read_text().replace("energymetersULAU01", "energyMetersULAU01"))
    return master


@pytest.fixture(scope="session")
def imported():
    """Each large model is read once."""
    return functools.cache(studies.load)


@pytest.fixture
def model(tmp_path):
    """Writes a small OpenDSS model with these further lines, and returns its path."""

    def write(more="", name="Master.dss"):
        path = tmp_path / "my model (v2)" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(
            "New Circuit.small basekv=12.47 bus1=S r1=0.1 x1=1 r0=0.1 x0=1\n"
            "New Linecode.wire nphases=3 r1=0.3 x1=0.4 r0=0.6 x0=1.4 c1=10 c0=5 units=km\n"
            "New Line.Trunk bus1=S bus2=A linecode=wire length=2 units=km\n"
            "New Line.Tail bus1=A bus2=B linecode=wire length=5000 units=ft\n"
            "New Load.Town bus1=A kv=12.47 kw=900 kvar=300\n"
            "New Load.Farm bus1=B kv=12.47 kw=100 kvar=30\n" + more + "\n",
            encoding="utf-8",
        )
        return path

    return write
