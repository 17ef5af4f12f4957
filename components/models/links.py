"""What joins the buses of a model, and which of it a source reaches."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from components.electrics import Part
from components.errors import listing

_NO_PART = Part((), (), np.zeros((0, 0), np.complex128))


@dataclass(eq=False)
class Link:
    """One element, or a bank of them that joins the same two buses on different phases."""

    elements: list[str]
    """Their names; for OpenDSS, as `class.name`."""
    ends: tuple[str, str]
    part: Part = _NO_PART
    open_at: set[str] = field(default_factory=set)
    is_further_winding: bool = False
    upper: str = ""
    """The end nearer the source."""

    @property
    def kind(self) -> str:
        return self.elements[0].partition(".")[0]

    def across(self, bus: str) -> str:
        return self.ends[bus == self.ends[0]]


def from_sources(links: Sequence[Link], sources: Iterable[str], notes: list[str]) -> tuple[list[Link], dict[str, str]]:
    """The links that have supply, each after the one that feeds it; and for each bus with supply, its source."""
    attached: dict[str, list[Link]] = defaultdict(list)
    for link in links:
        for bus in link.ends:
            attached[bus].append(link)
    source_of: dict[str, str] = {}
    ordered = []
    for source in sources:
        reached = [] if source in source_of else [source]
        source_of.setdefault(source, source)
        for bus in reached:
            for link in attached[bus]:
                if link.upper or (bus in link.open_at and len(link.open_at) == 1):
                    continue
                link.upper, other = bus, link.across(bus)
                ordered.append(link)
                if not link.open_at and other not in source_of:
                    source_of[other] = source
                    reached.append(other)
    ordered = [link for link in ordered if len(link.open_at) < 2 or all(bus in source_of for bus in link.ends)]
    kept = set(ordered)
    if dead := [link.elements[0] for link in links if link not in kept]:
        notes.append(f"No source reaches {listing(dead)}: left out.")
    return ordered, source_of
