"""From an OpenDSS file to a study that is ready to simulate. It runs in a process of its own, for its peak memory."""

import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.timing import FEEDERS, compared

FEEDER = FEEDERS / "8500-Node"
WORKER = """
import sys, time, opendssdirect as dss, smc, studies

def ready(path):
    study = studies.load(path, changes={"defaults.protection": True})
    study.warnings, study._quick_model
    return study

def by_opendss(path):
    dss.Text.Commands([f'compile "{path}"', "set maxiterations=100 maxcontroliter=100", "solve"])

def seconds(work, path, times=1):
    start = time.process_time()
    for _ in range(times):
        work(path)
    return (time.process_time() - start) / times

def peak_mib():
    return int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]) / 1024

one, ten = sys.argv[1:]
assert "SARFI90" in smc.simulate(ready(one), years=2, threads=1).indices.index  # loads the kernels too
print(*map(min, zip(*[(seconds(ready, one), seconds(by_opendss, one)) for _ in range(5)])), peak_mib())
# A long run cannot pick a quiet moment, so it is set against as long a series of short ones.
print(*map(min, zip(*[(seconds(ready, ten), seconds(ready, one, 10)) for _ in range(2)])), peak_mib())
"""
BUS_OR_NAME = re.compile(
    r"(?i)\b(bus[12]?\s*=\s*|(?:line|transformer|load|capacitor|reactor|regcontrol|capcontrol)\.|(?:transformer|capacitor)=)(?!sourcebus)"
)
BUS_LIST = re.compile(r"(?i)(buses\s*=\s*[\[(])([^\])]*)")
SHARED_FILES = ("LineCodes2.DSS", "Triplex_Linecodes.dss")


def write_copies(folder, count):
    """So many copies of the feeder under its one source."""
    master = (FEEDER / "Master.dss").read_text()
    files = [name for name in re.findall(r"(?m)^Redirect\s+(\S+)", master) if name not in SHARED_FILES]
    shutil.copytree(FEEDER, folder, dirs_exist_ok=True, copy_function=shutil.copyfile)
    for name in files:
        text = next(path for path in FEEDER.iterdir() if path.name.lower() == name.lower()).read_text()
        lines = "\n".join(line for line in text.split("\n") if not line.lower().startswith("new xfmrcode"))
        copies = [renamed(lines, f"c{number}_") for number in range(1, count)]
        (folder / name).write_text("\n".join([text, *copies]))
    return folder / "Master.dss"


def renamed(text, prefix):
    def buses(found):
        return found[1] + re.sub(r"(?i)(?<![\w.-])(?!sourcebus)(?=\w)", prefix, found[2])

    return BUS_LIST.sub(buses, BUS_OR_NAME.sub(lambda found: found[1] + prefix, text))


def set_up_against_opendss():
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-c", WORKER, FEEDER / "Master.dss", write_copies(Path(folder), 10)]
        output = subprocess.run(command, capture_output=True, check=True).stdout
    ours, theirs, mib, tenfold, single, tenfold_mib = map(float, output.split())
    work, ten = "IEEE 8500 with sags", "Ten copies of it"
    yield compared(f"{work}, seconds to set up", ours, "OpenDSS", theirs, ours / theirs, most=10)
    yield compared(f"{work}, peak MiB", mib, "1 GB", 954, mib / 954, most=1)
    yield compared(f"{ten}, seconds to set up", tenfold, "one", single, tenfold / single, most=12)
    yield compared(f"{ten}, peak MiB", tenfold_mib, "one", mib, tenfold_mib / mib, most=12)
