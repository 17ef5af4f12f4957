"""The order and times of operations, against OpenDSS's own control queue in a time-domain run.

OpenDSS leaves a recloser's trip and reclosing in the queue when another device opens first, and may act on them in
a later shot. No real control does, so these faults are over before that can happen.
"""

import re
from itertools import pairwise

import opendssdirect as dss
import pytest

import smc
import studies

STEP_S = 0.002
FEEDER = """
clear
new circuit.timed basekv=12.47 bus1=s r1=0.3 x1=1.8 r0=0.5 x0=2.4
new linecode.c r1=0.35 x1=0.42 r0=0.6 x0=1.3 c1=0 c0=0 units=km
new line.head bus1=s bus2=a linecode=c length=3 units=km
new line.mid bus1=a bus2=b linecode=c length=4 units=km
new line.near bus1=a bus2=n linecode=c length=2 units=km
new line.far bus1=b.1 bus2=f.1 phases=1 r1=0.6 x1=0.7 r0=0.6 x0=0.7 c1=0 c0=0 length=3 units=km
new line.tail bus1=b bus2=t linecode=c length=3 units=km
new load.t bus1=t kv=12.47 kw=400 model=2
new tcc_curve.quick npts=4 c_array=[1 2 5 30] t_array=[0.5 0.15 0.06 0.03]
new tcc_curve.late npts=4 c_array=[1 2 5 30] t_array=[9 3 0.9 0.3]
new recloser.r1 monitoredobj=line.head phasefast=quick phasedelayed=late groundfast=quick grounddelayed=late
~ phasetrip=280 groundtrip=140 numfast=1 shots=4 recloseintervals=(0.1 1 1.5) tdphfast=2 tdgrfast=3 tdgrdelayed=2
~ phaseinst=2400
new recloser.r2 monitoredobj=line.mid phasefast=quick phasedelayed=late groundfast=quick grounddelayed=late
~ phasetrip=140 groundtrip=70 numfast=2 shots=4 recloseintervals=(0.3 0.6 1) tdphdelayed=0.7 delay=0.02
new fuse.near monitoredobj=line.near fusecurve=tlink ratedcurrent=100
new fuse.far monitoredobj=line.far fusecurve=tlink ratedcurrent=40
set voltagebases=[12.47]
calcvoltagebases
"""


def in_time(bus, phases, ohms, clears_after):
    """Each opening's device and time."""
    ends = f"bus1={bus}.1" if phases == "a-g" else f"bus1={bus}.1 bus2={bus}.2"
    dss.Text.Commands(f"{FEEDER}solve\nnew fault.f phases=1 {ends} r={ohms + 1e-4}")
    dss.Text.Command(f"set mode=dutycycle controlmode=time number=1 stepsize={STEP_S} hour=0 sec=0")
    opened, was_open = [], dict.fromkeys(("head", "mid", "near", "far"), False)
    for step in range(round(60 / STEP_S)):
        dss.Solution.Solve()
        for branch, name in zip(was_open, ("r1", "r2", "near", "far"), strict=True):
            dss.Circuit.SetActiveElement(f"line.{branch}")
            is_open = dss.CktElement.IsOpen(1, 0)
            opened += [(name, step * STEP_S)] * (is_open and not was_open[branch])
            was_open[branch] = is_open
        if len(opened) == clears_after:
            dss.Text.Command("disable fault.f")
        if not dss.CtrlQueue.QueueSize():
            return opened
    raise AssertionError(re.sub(r"\s+", " ", " ".join(dss.Solution.EventLog())))


@pytest.mark.parametrize(
    ("bus", "phases", "ohms", "clears_after", "order"),
    [
        ("t", "a-g", 0, 3, "r2 r2 r1"),
        ("t", "a-g", 50, None, "r2 r2 r2 r2"),
        ("t", "ab", 0, 2, "r2 r2"),
        ("f", "a-g", 5, None, "r2 r2 r1 far"),
        ("f", "a-g", 5, 1, "r2"),
        ("n", "a-g", 0, None, "r1 near"),
        ("n", "a-g", 25, None, "r1 r1 r1 r1"),
        ("a", "ab", 0, None, "r1 r1 r1 r1"),
    ],
)
def test_same_operations_at_the_same_times(tmp_path, bus, phases, ohms, clears_after, order):
    (tmp_path / "timed.dss").write_text(FEEDER)
    study = studies.load(tmp_path / "timed.dss")
    shots = smc.explain_fault(study, bus=bus, type=phases, ohms=ohms, clears_after=clears_after).shots
    devices, times_s = zip(*in_time(bus, phases, ohms, clears_after), strict=True)
    assert shots["device"].tolist() == list(devices) == order.split()
    # OpenDSS rounds each opening and each reclosing up to a step, so it is each shot that agrees within one.
    assert shots["duration_s"].iloc[0] == pytest.approx(times_s[0], abs=STEP_S)
    ours = (shots["start_s"] + shots["duration_s"]).diff().iloc[1:].tolist()
    assert ours == pytest.approx([late - early for early, late in pairwise(times_s)], abs=2 * STEP_S)
