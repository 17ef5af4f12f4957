"""Speed and memory, each as a ratio within this one run.

From the checkout: python -m benchmarks [peers | growth | variance | vectors | features]
"""

import platform
import sys
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

PARTS = ("peers", "growth", "variance", "vectors", "features")


def processor():
    lines = Path("/proc/cpuinfo").read_text().splitlines() if Path("/proc/cpuinfo").exists() else []
    return next((line.split(":")[1].strip() for line in lines if "model name" in line), platform.machine())


if not set(sys.argv[1:]) <= set(PARTS):
    sys.exit(__doc__)
libraries = (f"{name} {version(name)}" for name in ("numba", "opendssdirect.py", "power-grid-model"))
print(f"{processor()}, Python {platform.python_version()}, {', '.join(libraries)}")
for part in sys.argv[1:] or PARTS[:-1]:
    module = import_module(f"benchmarks.{part}")
    print(f"\n| {' | '.join(module.HEADINGS)} |\n{'|---' * len(module.HEADINGS)}|")
    for row in module.rows():
        print(f"| {' | '.join(row)} |", flush=True)
