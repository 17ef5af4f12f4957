"""A model in OpenDSS with its taps and load impedances held as they were solved, to be faulted in direct mode."""

import math
import tempfile

import numpy as np
import opendssdirect

_BOLT_OHM = 1e-8


class FrozenModel:
    def __init__(self, path, more=()):
        opendssdirect.Basic.AllowChangeDir(False)
        self.dss = dss = opendssdirect.NewContext()
        with tempfile.TemporaryDirectory() as scratch:  # a model's meters may save themselves
            dss.Basic.DataPath(scratch)
            dss.Text.Command(f'redirect "{path}"')
        dss.Text.Commands([*more, "batchedit fuse..* enabled=no", "batchedit recloser..* enabled=no"])
        dss.Text.Commands(["set mode=snap maxiterations=100 maxcontroliter=100", "solve"])
        self.legs = {name: self.split(name) for name in dss.Loads.AllNames()}
        dss.Text.Commands(["set controlmode=off tolerance=1e-8 maxiterations=40", "solve"])
        held = []
        for _ in dss.Loads:
            first, second = np.array(dss.CktElement.Voltages()).view(complex)
            kva = np.array(dss.CktElement.Powers()).view(complex).sum()
            held.append(
                f"edit load.{dss.Loads.Name()} model=2 kv={abs(first - second) / 1000} kw={kva.real} kvar={kva.imag}"
            )
        dss.Text.Commands(
            [*held, *(f"new fault.f{n} phases=1 bus1={dss.Circuit.AllBusNames()[0]}.1 enabled=no" for n in range(3))]
        )
        self.before = self.solve()

    def split(self, name):
        """Into single-phase loads, each of which can be held at its own impedance. Returns their pairs of nodes."""
        dss = self.dss
        dss.Loads.Name(name)
        bus, nodes, phases = dss.CktElement.BusNames()[0].split(".")[0], dss.CktElement.NodeOrder(), dss.Loads.Phases()
        is_delta = dss.Loads.IsDelta()
        pairs = [(f"{bus}.{nodes[n]}", nodes[(n + 1) % len(nodes) if is_delta else -1]) for n in range(phases)]
        if phases > 1:
            kv = dss.Loads.kV() / (1 if is_delta else math.sqrt(3))
            same = f"kv={kv} kw={dss.Loads.kW() / phases} kvar={dss.Loads.kvar() / phases} model={dss.Loads.Model()} "
            same += f"vminpu={dss.Loads.Vminpu()} vmaxpu={dss.Loads.Vmaxpu()} phases=1"
            legs = [f"new load.{name}_leg{n} {same} bus1={first}.{second}" for n, (first, second) in enumerate(pairs)]
            dss.Text.Commands([f"disable load.{name}", *legs])
        return [(first, f"{bus}.{second}") for first, second in pairs]

    def solve(self):
        self.dss.Solution.SolveDirect()
        return dict(
            zip(self.dss.Circuit.AllNodeNames(), np.array(self.dss.Circuit.AllBusVolts()).view(complex), strict=True)
        )

    def fault(self, bus, nodes, ohms):
        """These nodes bolted together and, if `ohms` is given, grounded. Returns their currents and all voltages."""
        dss, first = self.dss, f"{bus}.{nodes[0]}"
        joints = [(f"{bus}.{node}", first, _BOLT_OHM) for node in nodes[1:]] + [(first, f"{bus}.0", ohms)] * (
            ohms is not None
        )
        dss.Text.Commands([f"edit fault.f{n} enabled=no" for n in range(3)])
        dss.Text.Commands(
            [f"edit fault.f{n} bus1={a} bus2={b} r={r} enabled=yes" for n, (a, b, r) in enumerate(joints)]
        )
        volts = self.solve()
        amperes = [(volts[a] - volts.get(b, 0)) / r for a, b, r in joints]
        others = amperes[: len(nodes) - 1]
        return np.abs([sum(amperes[len(others) :]) - sum(others), *others]), volts

    def leg_volts(self, volts):
        """By load, the voltages between its own terminals."""
        return {name: [abs(volts.get(a, 0) - volts.get(b, 0)) for a, b in legs] for name, legs in self.legs.items()}
