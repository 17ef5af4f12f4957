"""What joins the buses of a solved OpenDSS model: its series elements, and which of them are open."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import pairwise

import numpy as np

from components.electrics import Part
from components.models.dss_engine import Solved, active_part
from components.models.links import Link

SERIES_CLASSES = ("line", "transformer", "autotrans", "reactor", "capacitor")
_WHOLE_MATRIX = 2
_DUMMY_BUS = re.compile(r"(.+?)[_-]?open|open[_-]?(.+)")


def read_links(model: Solved) -> tuple[list[Link], dict[str, Part]]:
    """The series elements, and the parts of those at one bus. This closes the ties in the engine, so it comes last."""
    dss, links, shunts = model.dss, [], {}
    element, ties, live = dss.CktElement, {}, set(dss.Circuit.AllBusNames())
    for name in (f"{kind}.{own}" for kind in SERIES_CLASSES for own in model.elements.get(kind, ())):
        model.activate(name)
        if not element.Enabled():
            ends = {bus.partition(".")[0].lower() for bus in element.BusNames()}
            if name.startswith("line.") and len(ends) == 2 and ends <= live:
                ties[name] = ends
            continue
        part = active_part(dss, name)
        ends_in_order = list(dict.fromkeys(part.buses))
        if len(ends_in_order) == 1:
            shunts[name] = part
        elif len(ends_in_order) == 2 and (open_at := _open_buses(model, part)):
            ties[name] = open_at
        else:
            links += _links_of(name, part, set())
    for name in ties:
        model.activate(name)
        element.Enabled(True)
        for terminal in range(element.NumTerminals()):
            element.Close(terminal + 1, 0)
    if ties:
        dss.Solution.BuildYMatrix(_WHOLE_MATRIX, True)
    joined = {frozenset(link.ends) for link in links}
    for name, open_at in ties.items():
        model.activate(name)
        links += [
            link for link in _links_of(name, active_part(dss, name), open_at) if frozenset(link.ends) not in joined
        ]
    return links, shunts


def _open_buses(model: Solved, part: Part) -> set[str]:
    """Where all its phases are open. With only some open, the engine's admittances say it all."""
    element, found = model.dss.CktElement, set()
    terminals = element.NumTerminals()
    for terminal in range(1, terminals + 1):
        if element.IsOpen(terminal, 0) and all(element.IsOpen(terminal, n + 1) for n in range(element.NumPhases())):
            found.add(part.buses[(terminal - 1) * len(part.buses) // terminals])
    return found


def _links_of(name: str, part: Part, open_at: set[str]) -> list[Link]:
    """A transformer between three buses or more is a chain of links. The first has its admittances and faults."""
    bare = part._replace(siemens=np.zeros_like(part.siemens)) if len(set(part.buses)) > 2 else part
    return [
        Link([name], ends, bare if number else part, open_at & set(ends), is_further_winding=number > 0)
        for number, ends in enumerate(pairwise(dict.fromkeys(part.buses)))
    ]


def join_dummy_buses(links: Sequence[Link], used: Iterable[str]) -> None:
    """A line that ends at a bus such as `300_open`, where nothing else is, is a tie to bus `300`."""
    count: dict[str, int] = defaultdict(int)
    for bus in (*used, *(bus for link in links for bus in link.ends)):
        count[bus] += 1
    for link in links:
        for bus in link.ends if link.kind == "line" else ():
            found = _DUMMY_BUS.fullmatch(bus) if "open" in bus and count[bus] == 1 else None
            if found and (real := found[1] or found[2]) in count and real not in link.ends:
                link.part = link.part._replace(buses=tuple(real if own == bus else own for own in link.part.buses))
                link.ends = (real, link.ends[1]) if bus == link.ends[0] else (link.ends[0], real)
                link.open_at = link.open_at - {bus} | {real}


def banked(links: Sequence[Link]) -> list[Link]:
    """Single-phase regulators, fuses or switches side by side are one branch, and no loop."""
    banks: dict[tuple[frozenset[str], str, frozenset[str]], Link] = {}
    kept = []
    for link in links:
        key = frozenset(link.ends), link.kind, frozenset(link.open_at)
        bank = banks.setdefault(key, link)
        shares_a_line = link.kind == "line" and bank is not link and _conductors(bank) & _conductors(link)
        is_same_phases = bank is link or bank.part.phases_at(link.ends[0]) == link.part.phases_at(link.ends[0])
        if is_same_phases or shares_a_line or len({*bank.part.buses, *link.part.buses}) > 2:
            kept.append(link)
        else:
            bank.elements += link.elements
            bank.part = side_by_side(bank.part, link.part)
    return kept


def _conductors(link: Link) -> set[tuple[str, int]]:
    return {pair for pair in zip(link.part.buses, link.part.conductors, strict=True) if 0 <= pair[1] < 3}


def side_by_side(first: Part, second: Part) -> Part:
    size = len(first.buses)
    siemens = np.zeros((size + len(second.buses),) * 2, np.complex128)
    siemens[:size, :size], siemens[size:, size:] = first.siemens, second.siemens
    amperes = None if first.amperes is None or second.amperes is None else np.append(first.amperes, second.amperes)
    return Part(first.buses + second.buses, first.conductors + second.conductors, siemens, amperes)
