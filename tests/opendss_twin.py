"""A network written again for OpenDSS, which works out its own line constants and transformer models."""

import math

import numpy as np
import opendssdirect as dss

_TINY_OHM = 1e-5


def nodes(phases):
    return "".join(f".{'abc'.index(phase) + 1}" for phase in phases)


def build(network, split=None, meters=True):
    """`split` is a line's name and a fraction: bus "mid" is put there. Each device gets a reactor as its meter."""
    table = network.load_flow().reset_index()
    phases_at = table.groupby("bus")["phase"].sum().to_dict()
    kv_at = dict(zip(network.buses, network._steady_state.circuit.kv, strict=False))
    script = ["clear", f"set defaultbasefrequency={network.frequency_hz}"]
    for number, s in enumerate(network.sources):
        script.append(
            f"new {f'vsource.s{number}' if number else 'circuit.twin'} bus1={s.bus} basekv={s.kv} pu={s.voltage_pu} "
            f"angle={s.angle_deg} r1={s.r1_ohm} x1={s.x1_ohm} r0={s.r0_ohm} x0={s.x0_ohm}"
        )
    script.append("set earthmodel=carson")
    for branch in network.branches:
        phases = branch.phases or min(phases_at[branch.from_bus], phases_at[branch.to_bus], key=len)
        ends = {"from": branch.from_bus, "to": branch.to_bus}
        for device in network.devices:
            if meters and device.branch == branch.name:
                script.append(
                    f"new reactor.{device.name} phases={len(phases)} r=0 x={_TINY_OHM} "
                    f"bus1={ends[device.end]}{nodes(phases)} bus2=at_{device.name}{nodes(phases)}"
                )
                ends[device.end] = f"at_{device.name}"
        script += _branch(network, branch, phases, *ends.values(), kv_at[branch.from_bus], split)
    for shunt in (*network.loads, *network.capacitors):
        script += _shunt(shunt, shunt.phases or phases_at[shunt.bus], kv_at[shunt.bus])
    dss.Text.Commands([*script, "set tolerance=1e-9 maxiterations=200 controlmode=off", "solve"])


def _branch(network, branch, phases, first, second, kv, split):
    if branch.kind == "regulator":
        return [
            f"new transformer.{branch.name}{p} phases=1 buses=[{first}{nodes(p)} {second}{nodes(p)}] "
            f"kvs=[{kv / 3**0.5} {kv / 3**0.5}] kvas=[6667 6667] xhl=0.01 %loadloss=0 ppm=0 "
            f"taps=[1 {1 + getattr(branch, f'tap_{p}') * 0.00625}]"
            for p in phases
        ]
    if branch.kind == "transformer":
        windings = ((first, branch.from_winding, branch.from_kv), (second, branch.to_winding, branch.to_kv))
        text = " ".join(
            f"wdg={n} bus={bus}{nodes(phases)}{'.4' * (kind == 'ungrounded-wye')} kva={branch.kva} "
            f"conn={'delta' if kind == 'delta' else 'wye'} kv={own / (1 if len(phases) > 1 else 3**0.5)} "
            f"%r={branch.r_pct / 2}"
            for n, (bus, kind, own) in enumerate(windings, 1)
        )
        return [f"new transformer.{branch.name} phases={len(phases)} xhl={branch.x_pct} ppm=0.001 {text}"]
    pieces = [(first, second, 1)]
    if split and split[0] == branch.name:
        pieces = [(first, "mid", split[1]), ("mid", second, 1 - split[1])]
    definitions, impedance = _line_code(network, branch, phases)
    return definitions + [
        f"new line.{branch.name}_{n} phases={len(phases)} bus1={a}{nodes(phases)} bus2={b}{nodes(phases)} "
        f"{impedance} length={branch.length_km * share} units=km"
        for n, (a, b, share) in enumerate(pieces)
    ]


def _line_code(network, branch, phases):
    name = branch.name
    if wires := sorted((w for w in network.wires if w.line_code == branch.line_code), key=lambda w: w.phase):
        script = [
            f"new wiredata.{name}{w.phase} rac={w.r_ohm_per_km} runits=km gmrac={w.gmr_m} gmrunits=m "
            f"diam={w.diameter_m} radunits=m"
            for w in wires
        ]
        places = " ".join(
            f"cond={n} wire={name}{w.phase} x={w.x_m} h={w.height_m} units=m" for n, w in enumerate(wires, 1)
        )
        script.append(f"new linegeometry.{name} nconds={len(wires)} nphases={len(phases)} {places} reduce=yes")
        return script, f"geometry={name}"
    c = next(code for code in network.line_codes if code.name == branch.line_code)
    return [], (
        f"r1={c.r1_ohm_per_km} x1={c.x1_ohm_per_km} r0={c.r0_ohm_per_km} x0={c.x0_ohm_per_km} "
        f"c1={c.c1_nf_per_km or 0} c0={c.c0_nf_per_km or 0}"
    )


def _shunt(shunt, phases, kv):
    is_load = hasattr(shunt, "model")
    legs = [pair for pair in ("ab", "bc", "ca") if set(pair) <= set(phases)] if shunt.connection == "delta" else phases
    for leg in legs:
        if is_load:
            kw = getattr(shunt, f"kw_{leg[0]}") or (shunt.average_kw or 0) / len(legs)
            kvar = getattr(shunt, f"kvar_{leg[0]}") or (shunt.average_kvar or 0) / len(legs)
        else:
            kw, kvar = 0, -shunt.kvar / len(legs)
        if kw or kvar:
            model = {"P": 1, "Z": 2, "I": 5}[shunt.model if is_load else "Z"]
            yield (
                f"new load.{shunt.name}_{leg} phases=1 bus1={shunt.bus}{nodes(leg)} conn={shunt.connection} "
                f"kv={kv / math.sqrt(3 if len(leg) == 1 else 1)} kw={kw} kvar={kvar} model={model} vminpu=0.5 vmaxpu=2"
            )


def apply_fault(bus, phases, grounded, ohms):
    """The phases are bolted to one point, and the resistance leads from there to ground."""
    script = [f"new fault.{p} phases=1 bus1={bus}{nodes(p)} bus2=arc.1 r={_TINY_OHM}" for p in phases]
    script += [f"new fault.ground phases=1 bus1=arc.1 r={max(ohms, _TINY_OHM)}"] * grounded
    dss.Text.Commands([*script, "solve mode=direct"])


def volts():
    values = np.array(dss.Circuit.AllBusVolts()).view(complex)
    return dict(zip(dss.Circuit.AllNodeNames(), values, strict=True))


def largest_amperes(element):
    dss.Circuit.SetActiveElement(element)
    return max(dss.CktElement.CurrentsMagAng()[::2])
