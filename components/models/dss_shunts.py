"""The sources, loads, generators and capacitors of a solved OpenDSS model."""

import cmath
import math
from collections.abc import Container, Iterator
from typing import Any, NamedTuple

import numpy as np

from components.electrics import Part, SolvedLeg
from components.errors import InputError, Problem, listing
from components.generators import Generator
from components.kernel import NONE
from components.loads import Load
from components.models.dss_engine import Solved, active_part, complexes
from components.models.dss_links import side_by_side
from components.models.imported import Imported, unique
from components.shunts import Capacitor
from components.sources import Source

_INJECTING = ("generator", "pvsystem", "storage", "indmach012", "isource", "vccs")
_NOT_READ = ("upfc", "vsconverter", "gicline", "gictransformer")
_LOAD_MODELS = {2: ("Z", 2, 2), 3: ("P", 0, 2), 4: ("I", 1, 2), 5: ("I", 1, 1), 7: ("P", 0, 2), 8: ("I", 1, 1)}
"""By OpenDSS's number: the nearest of ours, and the powers of the voltage that P and Q follow."""
_FIXED_KVAR_MODELS = (6, 7)
_LARGEST_OHM, _DEAD_VOLTS, _DEAD_PU = 1e7, 1e-3, 0.01


class Shunt(NamedTuple):
    element: str
    cells: dict[str, Any]
    part: Part


class SolvedLoad(NamedTuple):
    cells: dict[str, Any]
    legs: list[SolvedLeg]
    rated_volts: float
    """Of a leg."""
    is_dead: bool
    """On some leg."""


def read_sources(model: Solved) -> dict[str, Shunt]:
    """By bus, each as a Norton equivalent."""
    sources: dict[str, Shunt] = {}
    for name, own in model.properties("vsource", with_defaults=True).items():
        if not own["enabled"]:
            continue
        part = _injecting(model, f"vsource.{name}", with_admittance=True)
        bus, kv = part.buses[0], own["basekv"] * (math.sqrt(3) if own["phases"] == 1 else 1)
        ohms = {f"{key}_ohm": min(abs(own[key]), _LARGEST_OHM) for key in ("r1", "x1", "r0", "x0")}
        cells = {"bus": bus, "kv": kv, "voltage_pu": min(max(own["pu"], 0.5), 1.5), "angle_deg": own["angle"], **ohms}
        sources[bus] = Shunt(
            f"vsource.{name}", cells, side_by_side(sources[bus].part, part) if bus in sources else part
        )
    return sources


def read_generators(model: Solved) -> list[Shunt]:
    """Each keeps the current that it has in the solved state."""
    generators = []
    for element in (f"{kind}.{name}" for kind in (*_INJECTING, *_NOT_READ) for name in model.elements.get(kind, ())):
        model.dss.Circuit.SetActiveElement(element)
        if model.dss.CktElement.Enabled():
            part = _injecting(model, element, with_admittance=False)
            kva = -complexes(model.dss.CktElement.Powers()).sum()
            generators.append(Shunt(element, {"bus": part.buses[0], "kw": kva.real, "kvar": kva.imag}, part))
    return generators


def _injecting(model: Solved, element: str, with_admittance: bool) -> Part:
    model.dss.Circuit.SetActiveElement(element)
    part, own = active_part(model.dss, element), model.dss.CktElement
    if len({bus for bus, conductor in zip(part.buses, part.conductors, strict=True) if conductor != NONE}) > 1:
        raise InputError(
            Problem(f"{element} stands between two buses, which is not read. Disable it.", model.place(element))
        )
    siemens = part.siemens * with_admittance
    amperes = siemens @ complexes(own.Voltages()) - complexes(own.Currents())
    return Part((part.buses[0],) * len(part.buses), part.conductors, siemens, amperes)


def read_loads(model: Solved) -> list[SolvedLoad]:
    loads, element, found = model.dss.Loads, model.dss.CktElement, []
    scale, growth = model.dss.Solution.LoadMult(), dict(_growth(model))
    for _ in loads:
        letter, *exponents = _LOAD_MODELS.get(loads.Model(), ("P", 0, 0))
        phases, is_delta, factor = element.NumPhases(), loads.IsDelta(), scale if loads.Status() == 0 else 1.0
        factor *= growth[loads.Growth().lower()]
        rated_volts = 1000 * loads.kV() / (math.sqrt(3) if phases > 1 and not is_delta else 1)
        cells = {"name": loads.Name().lower(), "bus": element.BusNames()[0].partition(".")[0].lower(), "model": letter}
        cells |= {
            "average_kw": loads.kW() * factor,
            "average_kvar": loads.kvar() * (1.0 if loads.Model() in _FIXED_KVAR_MODELS else factor),
            "customers": loads.NumCust(),
        }
        conductors = [node - 1 for node in element.NodeOrder()]
        volts, amperes = complexes(element.Voltages()).tolist(), complexes(element.Currents()).tolist()
        pairs = [(leg, (leg + 1) % len(conductors) if is_delta else phases) for leg in range(phases)]
        across = [volts[first] - volts[second] for first, second in pairs]
        if is_delta and phases > 1:
            amperes = _delta_amperes(amperes, across, rated_volts, complex(loads.kW(), loads.kvar()), *exponents)
        is_dead = False
        lowest, highest, legs = loads.Vminpu() * rated_volts, loads.Vmaxpu() * rated_volts, []
        for (first, second), own_volts, own_amperes in zip(pairs, across, amperes, strict=False):
            first, second = (second, first) if conductors[first] == NONE else (first, second)
            if conductors[first] != conductors[second]:
                size, nominal_pu = max(abs(own_volts), _DEAD_VOLTS), _nominal_pu(volts[first], volts[second])
                va, is_impedance = own_volts * own_amperes.conjugate(), not lowest <= size <= highest
                if size < _DEAD_PU * rated_volts:
                    size, va, is_impedance = (
                        rated_volts,
                        1000 * complex(loads.kW() or 1e-3, loads.kvar()) / phases,
                        True,
                    )
                    is_dead = True
                legs.append(SolvedLeg(conductors[first], conductors[second], va, size, nominal_pu, is_impedance))
        found.append(SolvedLoad(cells, legs, rated_volts, is_dead))
    return found


def _growth(model: Solved) -> Iterator[tuple[str, float]]:
    """By growth shape, and for none: what the model's year makes of a load. Each rate holds until the next."""
    year = model.dss.Solution.Year()
    with np.errstate(over="ignore"):
        yield "", float(np.power(1 + model.dss.Solution.PctGrowth() / 100, year - 1)) if year else 1.0
        for name, shape in model.properties("growthshape", with_defaults=True).items():
            spans = np.diff(np.minimum([*(shape["year"] or ()), year], year))
            rates = zip(shape["mult"] or (), spans, strict=False)
            yield name, float(np.prod([np.power(*own) for own in rates])) if year else 1.0


def _delta_amperes(
    terminals: list[complex], across: list[complex], rated_volts: float, kva: complex, p_exponent: int, q_exponent: int
) -> list[complex]:
    """The terminals do not show what circulates in a closed delta: that is taken from the load's model."""
    if len(across) == 2:
        return [terminals[0], -terminals[2]]
    shapes = []
    for volts in across:
        per_unit = max(abs(volts), _DEAD_VOLTS) / rated_volts
        shapes.append(volts * complex(kva.real * per_unit**p_exponent, -kva.imag * per_unit**q_exponent) / per_unit**2)
    drawn = sum(volts.conjugate() * shape for volts, shape in zip(across, shapes, strict=True))
    legs = [(terminals[leg] - terminals[(leg + 1) % 3]) / 3 for leg in range(3)]
    actual = sum(volts.conjugate() * own for volts, own in zip(across, legs, strict=True))
    circulating = sum(shapes) / 3 * actual / drawn if drawn else 0
    return [own + circulating for own in legs]


def _nominal_pu(first: complex, second: complex) -> float:
    """To a neutral, between two phases, or across both halves of a centre-tapped winding."""
    if abs(second) <= abs(first) / 3 or abs(first) <= abs(second) / 3:
        return 1.0
    return 2.0 if abs(cmath.phase(first / second)) > math.radians(150) else math.sqrt(3)


def add_loads(model: Solved, imported: Imported, loads: list[SolvedLoad], live: Container[str]) -> None:
    electrics, left_out, dead = imported.electrics, [], []
    has_counts = any(load.cells["customers"] != 1 for load in loads)  # 1 is OpenDSS's default
    for cells, legs, rated_volts, is_dead in loads:
        name, bus = cells["name"], cells["bus"]
        if bus not in live or not legs:
            left_out.append(cells)
            continue
        dead += [f"{name} ({model.place(f'load.{name}')})"] * is_dead
        phase_volts = 1000 * electrics.kv[bus] / math.sqrt(3)
        electrics.legs[name] = [_with_sound_nominal(leg, phase_volts, rated_volts) for leg in legs]
        # One that gives power back loses none in an outage.
        electrics.cells[Load, name] = cells = cells | {"average_kw": max(cells["average_kw"], 0.0)}
        imported.add("loads", model.place(f"load.{name}"), **cells | ({} if has_counts else {"customers": None}))
    if loads:
        imported.notes.append(
            "Each load's kW is taken as its average. If it is a peak, scale loads.*.average_kw and average_kvar."
        )
    if dead:
        imported.notes.append(f"A phase of the load {listing(dead)} has no voltage. Check that it reaches the bus.")
    if left_out:
        kw, names = sum(cells["average_kw"] for cells in left_out), listing(cells["name"] for cells in left_out)
        imported.notes.append(f"No source reaches the load {names}: {kw:,.1f} kW are left out.")


def _with_sound_nominal(leg: SolvedLeg, phase_volts: float, rated_volts: float) -> SolvedLeg:
    """Where the phases' angle misleads, as on a winding that floats, the load's own rating settles it."""
    if abs(leg.volts / phase_volts / leg.nominal_pu - 1) > 0.1:
        for nominal_pu in (1.0, math.sqrt(3), 2.0):
            if (
                math.isclose(rated_volts, nominal_pu * phase_volts, rel_tol=0.03)
                and abs(leg.volts / rated_volts - 1) < 0.1
            ):
                return leg._replace(nominal_pu=nominal_pu)
    return leg


def add_sources(model: Solved, imported: Imported, sources: dict[str, Shunt], source_of: dict[str, str]) -> None:
    electrics, on_branches = (
        imported.electrics,
        {e.cells[end] for e in imported.tables["branches"] for end in ("from_bus", "to_bus")},
    )
    for bus, (element, cells, part) in sources.items():
        if source_of[bus] != bus:
            electrics.shunts.append(part)
            imported.notes.append(
                f"{element} is on the feeder of another source: it feeds faults, but supplies no outage."
            )
        elif bus in on_branches:
            # A huge impedance stands for an ungrounded source, and leaves the engine's admittances to rounding.
            if max(cells["r0_ohm"], cells["x0_ohm"]) < _LARGEST_OHM:
                electrics.parts[Source, bus] = part
            electrics.cells[Source, bus] = dict(imported.add("sources", model.place(element), **cells))


def add_generators(model: Solved, imported: Imported, generators: list[Shunt], live: Container[str]) -> None:
    names: set[str] = set()
    for element, cells, part in generators:
        if cells["bus"] in live:
            name = unique(names, element.partition(".")[2], element)
            imported.electrics.parts[Generator, name], imported.electrics.cells[Generator, name] = part, cells
            imported.add("generators", model.place(element), name=name, **cells)


def add_passive(model: Solved, imported: Imported, parts: dict[str, Part], live: Container[str]) -> None:
    """Capacitors get rows, with the kvar that is switched on, at the bus's nominal voltage."""
    electrics = imported.electrics
    for element, part in parts.items():
        kind, _, name = element.partition(".")
        if part.buses[0] not in live:
            continue
        if kind != "capacitor":
            electrics.shunts.append(part)
            continue
        # The engine's own kvar holds neither for unequal steps nor for a bank that is given in microfarads.
        per_unit = np.array([cmath.rect(0 <= own < 3, -own * math.tau / 3) for own in part.conductors])
        siemens = float(np.vdot(per_unit, part.siemens @ per_unit).imag)
        kvar = max(0.0, round(1000 * electrics.kv[part.buses[0]] ** 2 / 3 * siemens, 3))
        electrics.parts[Capacitor, name], electrics.cells[Capacitor, name] = part, {"bus": part.buses[0], "kvar": kvar}
        imported.add("capacitors", model.place(element), name=name, bus=part.buses[0], kvar=kvar)
