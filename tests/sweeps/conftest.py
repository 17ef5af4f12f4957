import os
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import pytest

SLURM_CONF = """\
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket={folder}/munge.sock
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
JobAcctGatherType=jobacct_gather/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
NodeName={host} NodeAddr=127.0.0.1 CPUs=2 RealMemory=8000
PartitionName=main Nodes=ALL Default=YES State=UP
"""


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@pytest.fixture
def slurm(monkeypatch):
    """A Slurm of its own, on loopback."""
    monkeypatch.setenv("PATH", f"{os.environ['PATH']}:/usr/sbin")
    if not all(map(shutil.which, ("munged", "slurmctld", "slurmd", "sbatch"))) or os.geteuid():
        (pytest.fail if os.environ.get("CI") else pytest.skip)("this needs Slurm and munge, and to run as root")
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as name:
        (folder := Path(name)).chmod(0o755)
        text = SLURM_CONF.format(
            host=socket.gethostname().split(".")[0], folder=folder, ports=[free_port(), free_port()]
        )
        (folder / "slurm.conf").write_text(text)
        (folder / "cgroup.conf").write_text("CgroupPlugin=cgroup/v1\n")
        monkeypatch.setenv("SLURM_CONF", str(folder / "slurm.conf"))
        files = {
            "key-file": "key",
            "socket": "munge.sock",
            "pid-file": "munged.pid",
            "log-file": "log",
            "seed-file": "seed",
        }
        try:
            subprocess.run(["mungekey", "-c", "-k", folder / "key"], check=True)
            subprocess.run(["munged", "-f", *(f"--{flag}={folder / file}" for flag, file in files.items())], check=True)
            for daemon in ("slurmctld", "slurmd"):
                subprocess.run([daemon], check=True)
            deadline = time.monotonic() + 60
            while subprocess.run(["sinfo", "-h", "-o", "%t"], capture_output=True, text=True).stdout.strip() != "idle":
                assert time.monotonic() < deadline, "Slurm's node did not come up"
                time.sleep(0.3)
            yield
            subprocess.run(["scancel", "--me"], check=False)
        finally:
            for daemon in ("slurmd", "slurmctld", "munged"):
                with suppress(OSError, ValueError):
                    os.kill(int((folder / f"{daemon}.pid").read_text()), signal.SIGTERM)
