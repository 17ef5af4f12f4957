"""The same bits wherever a sweep runs, and whatever dies."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import psutil
import pytest
import xarray as xr

import smc
import studies
from studies.sweep_settings import Cluster
from studies.sweeps.clusters import connected
from tests.builders import heed_ctrl_c

ROOT = Path(__file__).parents[2]
SAMPLES = ROOT / "tests/samples"
VARY = {"branches.line.failure_rate": ["*0.5", "*2"], "case": ["A-3", "D-4"], "wind.scale": [1, 1.2]}
pytestmark = pytest.mark.xdist_group("dask")


def assert_same_bits(one, other):
    xr.testing.assert_equal(one.drop_vars("seconds"), other.drop_vars("seconds"))
    assert (one["years"] > 0).all()


def stored(folder):
    texts = (path.read_text() for path in Path(folder, "points").glob("*.jsonl"))
    return [json.loads(line)["point"] for text in texts for line in text.split("\n")[1:-1]]


@contextmanager
def smc_process(*arguments, **options):
    environment, line = os.environ | {"PYTHONPATH": str(ROOT)}, [sys.executable, "-m", "studies", *map(str, arguments)]
    with subprocess.Popen(line, env=environment, text=True, **options) as process:
        try:
            yield process
        finally:
            process.kill()


@pytest.fixture(scope="module")
def client():
    smc.simulate(studies.load("textbook"), years=1)  # so that the workers find the loop compiled
    with connected(Cluster(workers=2)) as opened:
        yield opened


def test_a_local_cluster_listens_on_loopback_alone(client):
    processes = [psutil.Process(), *map(psutil.Process, client.run(os.getpid).values())]
    hosts = {own.laddr.ip for process in processes for own in process.net_connections() if own.status == "LISTEN"}
    assert (len(processes), hosts) == (3, {"127.0.0.1"})


def test_threads_workers_and_shards_give_the_bits_of_single_runs(client, command):
    options = {"changes": {"wind.enabled": True}, "years": 300, "seed": 3}
    on_threads = studies.sweep("ieee34", VARY, **options, threads=2)
    assert_same_bits(studies.sweep("ieee34", VARY, **options, cluster=client), on_threads)
    common = ["ieee34", "--set", "wind.enabled=true", "--years", 300, "--seed", 3]
    vary = [word for address, values in VARY.items() for word in ("--vary", f"{address}={','.join(map(str, values))}")]
    for shard, folder, where in ((3, "one", []), (1, "one", []), (2, "two", ["--scheduler", client.scheduler.address])):
        assert command("sweep", *common, *vary, "--shard", f"{shard}/3", "--out", folder, *where).status == 0
    points = command("merge", "one", "two", "--json").json["points"]
    assert_same_bits(xr.load_dataset("one/sweep.nc"), on_threads)
    for point in points:
        values = dict(point["values"])
        flags = [
            "--case",
            values.pop("case"),
            *(word for own in values.items() for word in ("--set", "{}={}".format(*own))),
        ]
        alone = command("run", *common, *flags, "--json").json["indices"]
        assert point["indices"] == {
            name: {key: own[key] for key in point["indices"][name]} for name, own in alone.items()
        }


@pytest.mark.parametrize(
    ("name", "vary"),
    [
        ("weather-1", {"restoration.crews": [1, 2]}),
        ("study-1", {"wind.scale": [1, 1.3]}),
        ("protection-1", {"restoration.crews": [1, 2]}),
        ("model-1", {"defaults.kw_per_customer": [1, 9], "loads.*.average_kw": ["*1", "*2"]}),
    ],
)
def test_workers_need_none_of_the_files(client, tmp_path, name, vary):
    folder = shutil.copytree(SAMPLES / name, tmp_path / name)

    def remove_once_checked(step):
        if step.stage == "checked" and step.done == step.total:
            shutil.rmtree(folder)

    found = studies.sweep(folder, vary, years=60, cluster=client, progress=remove_once_checked)
    last = studies.load(SAMPLES / name, changes={address: values[-1] for address, values in vary.items()})
    for index, high in smc.simulate(last, years=60).indices["high"].items():
        assert found[f"{index}_high"].item(-1) == high


def test_one_long_run_is_spread_over_workers(client):
    study = studies.load("ieee34", changes={"reporting.major_event_days": True, "reporting.per_device": True})
    for stopping in ({"years": 3000}, {"precision": 0.04}):
        xr.testing.assert_equal(
            studies.simulate_on(client, study, **stopping).dataset, smc.simulate(study, **stopping).dataset
        )


def test_a_killed_worker_costs_nothing(client, tmp_path):
    arguments = {"study": "textbook", "vary": {"simulation.seed": range(24)}, "years": 100_000}
    victim = min(client.run(os.getpid).values())

    def kill(step):
        if step[:2] == ("run", 6):
            os.kill(victim, signal.SIGKILL)

    found = studies.sweep(**arguments, cluster=client, out=tmp_path, progress=kill)
    assert_same_bits(found, studies.sweep(**arguments))
    assert sorted(stored(tmp_path)) == list(range(24))
    client.wait_for_workers(2)
    assert victim not in client.run(os.getpid).values()


def test_a_killed_client_resumes_and_runs_no_point_again(client, command):
    arguments = ["sweep", "textbook", "--vary", "simulation.seed=1..30:30", "--years", 300_000, "--out", "out"]
    with smc_process(*arguments, "--scheduler", client.scheduler.address) as process:
        while len(stored("out")) < 4:
            assert process.poll() is None
            time.sleep(0.01)
    before = len(stored("out"))
    assert before < 30
    assert f"{before} of the 30 points are stored already" in command(*arguments).err
    assert sorted(stored("out")) == list(range(30))
    assert_same_bits(
        xr.load_dataset("out/sweep.nc"), studies.sweep("textbook", {"simulation.seed": range(1, 31)}, years=300_000)
    )


def test_ctrl_c_stops_local_workers_quietly(command):
    arguments = ["sweep", "textbook", "--vary", "simulation.seed=1..500:500", "--workers", 1, "--out", "out"]
    with smc_process(*arguments, stderr=subprocess.PIPE, start_new_session=True, preexec_fn=heed_ctrl_c) as process:
        while not stored("out"):
            assert process.poll() is None
            time.sleep(0.01)
        os.killpg(process.pid, signal.SIGINT)
        err = process.communicate(timeout=60)[1]
    assert (process.returncode, "Traceback" in err) == (130, False), err


def test_a_sweep_runs_through_slurm(slurm, command):
    arguments = ["sweep", "textbook", "--vary", "case=A,H", "--vary", "restoration.crews=1,2", "--years", 1000]
    expected = command(*arguments, "--json").json["points"]
    arguments += ["--json", "--scheduler", "slurm", "--workers", 2, "--set", "cluster.host=127.0.0.1"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with smc_process(*arguments, **pipes) as process:
        out, err = process.communicate(timeout=120)
    assert [point["indices"] for point in json.loads(out)["points"]] == [point["indices"] for point in expected], err
    jobs = subprocess.run(["squeue", "-h", "-t", "all", "-o", "%j %t"], capture_output=True, text=True).stdout
    assert jobs.count("feeder-smc") == 2
    assert " R" not in jobs
    for setting, words in (("queue=absent", "partition"), ("prologue=exit 1", "ended before a worker called")):
        with smc_process(*arguments, "--set", f"cluster.{setting}", **pipes) as process:
            err = process.communicate(timeout=60)[1]
        assert (process.returncode, "Traceback" in err) == (2, False)
        assert words in err


def test_pbs_gets_a_job_script_with_the_settings(command, monkeypatch):
    """A stand-in for qsub keeps the script, and refuses it."""
    (qsub := Path("qsub")).write_text('#!/bin/sh\ncp "$1" script\necho "qsub: Unknown queue" >&2\nexit 1\n')
    qsub.chmod(0o755)
    monkeypatch.setenv("PATH", f"{Path.cwd()}:{os.environ['PATH']}")
    settings = ["host=127.0.0.1", "cores=4", "queue=long", "walltime_h=2.5", "prologue=module load python"]
    flags = [word for own in settings for word in ("--set", f"cluster.{own}")]
    with smc_process("run", "textbook", "--scheduler", "pbs", *flags, stderr=subprocess.PIPE) as process:
        assert "qsub: Unknown queue" in process.communicate(timeout=60)[1]
    for words in ("#PBS -q long", "walltime=02:30:00", "ncpus=4", "module load python", "--nworkers 4"):
        assert words in Path("script").read_text()
