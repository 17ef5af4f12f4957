"""Small networks, and assertions on estimates."""

import signal
from contextlib import contextmanager

import pandas as pd
import pytest

import smc
import studies
from components import Branch, Device, InputError, LineCode, Load, Network, Source
from protection import Faults
from weather import Wind, WindRecord

OWN_REPAIRS = {"wind_levels.*.repair_h": None}
KV = 10 * 3**0.5
"""So that a phase is 10 kV to ground."""


def line(name, **values):
    """`line("a-b")` joins buses a and b."""
    from_bus, to_bus = name.split("-")
    return Branch(name=name, from_bus=from_bus, to_bus=to_bus, **values)


def load(bus, customers=1, **values):
    return Load(name=bus, bus=bus, customers=customers, **values)


def device(name, branch, **values):
    """The first letter of the name gives the kind."""
    kind = {"B": "breaker", "R": "recloser", "F": "fuse", "S": "switch"}[name[0]]
    return Device(name=name, branch=branch, kind=kind, **values)


def resistive(branches, loads, devices, source_ohm=10.0):
    """A network with 1 Ω/km in each phase and no coupling, whose currents follow from Ohm's law."""
    return Network(
        branches=[line(name, line_code="ohm", **values) for name, values in branches.items()],
        loads=loads,
        devices=devices,
        sources=[Source(bus="s", kv=KV, r1_ohm=source_ohm, x1_ohm=0, r0_ohm=source_ohm, x0_ohm=0)],
        line_codes=[LineCode(name="ohm", r1_ohm_per_km=1, x1_ohm_per_km=0, r0_ohm_per_km=1, x0_ohm_per_km=0)],
    )


def one_line(**values):
    network = Network(branches=[line("s-a", **values)], loads=[load("a", average_kw=1)], devices=[device("B", "s-a")])
    return smc.Study(network=network)


def record_of(speeds, minutes=60, start="2002"):
    return WindRecord(pd.date_range(start, periods=len(speeds), freq=f"{minutes}min"), speeds)


def windy_line(wind, changes=OWN_REPAIRS, **values):
    return studies.change(smc.Study(network=one_line(**values).network, wind=wind), changes)


def assert_estimates(result, expected, scope=None, name=None):
    """Each index is within four standard errors, or exactly 0."""
    if scope:
        mean, beta = (result.by(scope, statistic).loc[name] for statistic in ("mean", "beta"))
    else:
        mean, beta = result.indices["mean"], result.indices["beta"]
    for index, value in expected.items():
        if value:
            assert beta[index] < 0.03, f"{index} is too uncertain to test"
        assert mean[index] == pytest.approx(value, abs=4 * beta[index] * mean[index] if value else 0), index


def complaints(build, *arguments, **values):
    with pytest.raises(InputError) as raised:
        build(*arguments, **values)
    return [str(problem) for problem in raised.value.problems]


def only_faults(kind, **values):
    """`only_faults("phase_ground")` are all of that type, and bolted unless said."""
    kinds = ("phase_ground", "two_phase", "two_phase_ground", "three_phase", "three_phase_ground")
    return Faults(**{f"{own}_pct": 100 * (own == kind) for own in kinds} | {"resistance_scale_ohm": 0} | values)


def forked(changes=None, **settings):
    """A resistive feeder at 10 kV to ground, whose bolted faults draw 500 A at a, 333 A at b and 250 A at c.

    s ─R1─ 10 Ω ─ a ─R2─ 10 Ω ─ b          source 10 Ω; R1 picks up at 100 A, R2 at 50 A; F is a 25K
                  └─F─── 20 Ω ─ c
    """
    network = resistive(
        {"s-a": {"length_km": 10}, "a-b": {"length_km": 10}, "a-c": {"length_km": 20}},
        [load("s", 1), load("a", 10), load("b", 100), load("c", 1000)],
        [device("R1", "s-a", pickup_a=100), device("R2", "a-b", pickup_a=50), device("F", "a-c", link="25K")],
    )
    return studies.change(smc.Study(network=network, **settings), changes or {})


def story(explanation):
    return list(zip(explanation.shots["device"], explanation.shots["action"], strict=True))


@contextmanager
def files_limited_to(size):
    """A longer write fails half-way, as on a full disk."""
    resource = pytest.importorskip("resource")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def heed_ctrl_c():
    """For a child process: that of a background job inherits the signal ignored."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


AWKWARD_NAMES = ("<script>alert(1)</script>", "$x_1$ at 5 %", "São João")


def awkward():
    """Buses, loads, branches and devices that go by those names, in wind."""
    script, formula, accents = AWKWARD_NAMES
    rates = {"length_km": 5, "failure_rate": 1, "temporary_rate": 2, "repair_h": 4}
    ends = (("s", accents), (accents, formula), (formula, script))
    network = resistive({"s-a": {"length_km": 1}}, [], []).model_copy(
        update={
            "branches": [Branch(name=b, from_bus=a, to_bus=b, line_code="ohm", **rates) for a, b in ends],
            "loads": [load(name, 10, average_kw=1) for name in AWKWARD_NAMES],
            "devices": [
                Device(name=accents, branch=accents, kind="recloser", pickup_a=60),
                Device(name=formula, branch=formula, kind="fuse", link="25K"),
                Device(name=script, branch=script, kind="fuse", link="10K"),
            ],
        }
    )
    return smc.Study(network=network, wind=Wind(), name=f"{script} & </title>")
