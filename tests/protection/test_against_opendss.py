"""Voltages and currents, before and during random faults, against full OpenDSS solutions."""

import numpy as np
import pytest

import smc
import studies
from components import Capacitor, LineCode, Network, Source
from tests import opendss_twin as twin
from tests.builders import device, line, load

TYPES = ["a-g", "b-g", "c-g", "ab", "bc", "ac", "ab-g", "bc-g", "ac-g", "abc", "abc-g"]
CODE = LineCode(
    name="c",
    r1_ohm_per_km=0.4,
    x1_ohm_per_km=0.4,
    r0_ohm_per_km=0.7,
    x0_ohm_per_km=1.4,
    c1_nf_per_km=300,
    c0_nf_per_km=200,
)


def source(bus, **values):
    return Source(bus=bus, kv=13.8, r1_ohm=0.2, x1_ohm=1.5, r0_ohm=0.4, x0_ohm=2.5, **values)


def span(name, length_km=2):
    return line(name, length_km=length_km, line_code="c")


def demand(bus, model="Z", **values):
    return load(bus, model=model, kw_a=200, kw_b=120, kw_c=60, kvar_a=50, kvar_b=70, kvar_c=10, **values)


def through_transformer(from_winding, to_winding, to_kv=4.16):
    windings = {"from_winding": from_winding, "to_winding": to_winding}
    return Network(
        branches=[
            span("s-a"),
            line("a-b", kind="transformer", kva=2000, from_kv=13.8, to_kv=to_kv, r_pct=1, x_pct=6, **windings),
            span("b-c", 1),
        ],
        loads=[demand("a"), demand("c", connection="delta")],
        capacitors=[Capacitor(name="k", bus="b", kvar=150, connection="delta")],
        devices=[
            device("R", "s-a", pickup_a=300),
            device("F", "a-b", link="100K"),
            device("B", "b-c", end="to", pickup_a=400),
        ],
        sources=[source("s")],
        line_codes=[CODE],
    )


def meshed(model="Z"):
    """A ring and a double line below devices, rows written backwards, and a second piece with two sources."""
    second = line("d-e", length_km=3, line_code="c").model_copy(update={"name": "twin"})
    return Network(
        branches=[*map(span, ["a-s", "a-b", "b-c", "c-a", "d-c", "d-e", "e-f", "t-u", "u-v", "u-w"]), second],
        loads=[demand("b", model), demand("e", model, connection="delta"), demand("f", model), demand("w", model)],
        devices=[
            device("R", "a-s", end="to", pickup_a=300),
            device("F", "d-c", end="to", link="65K"),
            device("F2", "u-w", link="65K"),
        ],
        sources=[source("s"), source("t", voltage_pu=1.02), source("v", angle_deg=-1)],
        line_codes=[CODE],
    )


NETWORKS = {
    "ieee34": lambda: studies.load("ieee34", case="D-4").network,
    "meshed": meshed,
    "step-up wye-delta": lambda: through_transformer("wye", "delta", 34.5),
    "step-up delta-wye": lambda: through_transformer("delta", "wye", 34.5),
    **{
        "/".join(windings): lambda windings=windings: through_transformer(*windings)
        for windings in [
            ("wye", "wye"),
            ("delta", "wye"),
            ("wye", "delta"),
            ("delta", "delta"),
            ("ungrounded-wye", "delta"),
            ("wye", "ungrounded-wye"),
        ]
    },
}


def assert_same_voltages(network, table, within_pu=1e-3):
    theirs = twin.volts()
    kv_at = dict(zip(network.buses, network._steady_state.circuit.kv, strict=False))
    for (bus, phase), size, angle in table.itertuples():
        expected = theirs[f"{bus}{twin.nodes(phase)}"] / (kv_at[bus] * 1000 / 3**0.5)
        assert abs(size * np.exp(1j * np.radians(angle)) - expected) < within_pu, (bus, phase)


@pytest.mark.parametrize("model", ["P", "I", "Z"])
def test_load_flow(model):
    network = meshed(model)
    twin.build(network)
    assert_same_voltages(network, network.load_flow(), within_pu=1e-5)


@pytest.mark.parametrize("name", NETWORKS)
def test_random_faults(name):
    network = NETWORKS[name]()
    study, generator = smc.Study(network=network), np.random.default_rng(34)
    phases_at = network.load_flow().reset_index().groupby("bus")["phase"].sum()
    for _ in range(300 if name == "ieee34" else 40):
        branch = network.branches[generator.integers(len(network.branches))]
        present = set(phases_at[branch.from_bus]) & set(phases_at[branch.to_bus])
        kind = generator.choice([kind for kind in TYPES if set(kind.removesuffix("-g")) <= present])
        ohms, position = 21 * generator.weibull(1.2), generator.uniform(0.02, 0.98)
        if generator.random() < 0.25:
            place, bus, split = {"bus": branch.to_bus}, branch.to_bus, None
        elif branch.is_conductor:
            place, bus, split = {"branch": branch.name, "position": position}, "mid", (branch.name, position)
        else:
            behind = [f"at_{d.name}" for d in network.devices if d.branch == branch.name]
            bus = branch.to_bus if round(position) else [*behind, branch.from_bus][0]
            place, split = {"branch": branch.name, "position": round(position)}, None

        ours = smc.explain_fault(study, type=kind, ohms=ohms, **place)
        twin.build(network, split)
        twin.apply_fault(bus, kind.removesuffix("-g"), kind.endswith("g"), ohms)

        assert_same_voltages(network, ours.voltages)
        for phase in kind.removesuffix("-g"):
            assert ours.current_a[phase] == pytest.approx(twin.largest_amperes(f"fault.{phase}"), rel=1e-3, abs=0.05)
        for own, amperes in ours.device_current_a.items():
            assert amperes == pytest.approx(twin.largest_amperes(f"reactor.{own}"), rel=1e-3), own
