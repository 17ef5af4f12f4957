"""The rules of docs/restoration.md, plainly: after every event, set the switches and walk the graph.

For networks whose branches point away from the source, with one device at most at each from end. A device is
known by the bus below it, and a source by its own bus.
"""

import math
from dataclasses import dataclass
from functools import cache


@dataclass(eq=False)
class Outage:
    bus: str
    start: float
    pace: float
    repair_h: float
    tripped: str
    top: str
    arrives: float = math.inf
    hold: float = -math.inf
    fresh: bool = True


class SlowRestoration:
    def __init__(self, study):
        network = study.network
        device_on = {device.branch: device for device in network.devices}
        tied = [b for b in network.branches if b.name in device_on and device_on[b.name].normally_open]
        self.branches = {b.name: b for b in network.branches if b not in tied}
        self.parent = {b.to_bus: b.from_bus for b in self.branches.values()}
        self.device = {b.to_bus: device_on[name] for name, b in self.branches.items() if name in device_on}
        self.ties = [
            (*ends, device_on[b.name]) for b in tied for ends in ((b.from_bus, b.to_bus), (b.to_bus, b.from_bus))
        ]
        self.path = cache(self.path)
        self.sources = [source.bus for source in network.sources]
        self.kw = {load.bus: load.average_kw for load in network.loads}
        self.customers = {load.bus: load.customers for load in network.loads}
        self.order = [bus for source in self.sources for bus in self.depth_first(source)]
        self.crews, self.travel_h = study.restoration.crews or math.inf, study.restoration.travel_h
        self.shortest_h = max((d.switching_h for d in network.devices if d.remote), default=0)
        self.now, self.outages, self.transfers, self.held = 0.0, [], {}, set()
        self.dark_since, self.spells = {}, []

    def depth_first(self, bus):
        return [bus, *(b for child, above in self.parent.items() if above == bus for b in self.depth_first(child))]

    def path(self, bus):
        return [bus, *self.path(self.parent[bus])] if bus in self.parent else [bus]

    def head(self, bus):
        return next(b for b in self.path(bus) if b in self.device or b in self.sources)

    def owner(self, bus):
        return next((o for b in self.path(bus) for o in self.outages if o.top == b), None)

    def feeding_tie(self, bus):
        tops, roots = [o.top for o in self.outages], self.transfers.values()
        for b in self.path(bus):
            if b in tops:
                return None
            if b in roots:
                tie = next(tie for tie, root in self.transfers.items() if root == b)
                return tie if self.owner(bus) else None
            if b in self.held:
                return None
        return None

    def ready_at(self, outage, device):
        return outage.start + device.switching_h if device.remote else outage.arrives + device.switching_h * outage.pace

    def ready(self, outage, device):
        return not outage.fresh and self.ready_at(outage, device) <= self.now

    def repaired_at(self, outage):
        return max(outage.arrives + outage.repair_h * outage.pace, outage.start + self.shortest_h)

    def holds_no_fault(self, root):
        return all(root in self.path(o.top)[1:] for o in self.outages if root in self.path(o.bus))

    def fits(self, outage, tie):
        def kw(*conditions):
            return sum(own for bus, own in self.kw.items() if all(holds(bus) for holds in conditions))

        def below(top):
            return lambda bus: top in self.path(bus)

        def fed_by(one):
            return lambda bus: self.feeding_tie(bus) == one

        carried = [(tie[2], kw(fed_by(tie)))]
        for bus in self.path(tie[0])[: self.path(tie[0]).index(self.transfers[tie])]:
            carried.append((self.device.get(bus), kw(fed_by(tie)) - kw(fed_by(tie), below(bus))))
        for bus in self.path(tie[1]):
            lent = sum(kw(fed_by(other)) for other in self.transfers if bus in self.path(other[1]))
            carried.append((self.device.get(bus), kw(below(bus)) - kw(below(bus), below(outage.top)) + lent))
        return all(load_kw <= (device.capacity_kw or math.inf) for device, load_kw in carried if device)

    def set_switches(self):
        for index, o in enumerate(self.outages):
            held_open = {o.tripped, *(earlier.top for earlier in self.outages[:index])}
            o.tripped = next(b for b in self.path(o.bus) if b in held_open)
            o.top = next(
                b for b in self.path(o.bus) if b == o.tripped or (b in self.device and self.ready(o, self.device[b]))
            )
        for tie, root in list(self.transfers.items()):
            owner = self.owner(tie[0])
            if not (
                owner and owner.top in self.path(root)[1:] and self.holds_no_fault(root) and not self.owner(tie[1])
            ):
                del self.transfers[tie]
                self.held.add(root)
                if owner:
                    owner.hold = max(owner.hold, self.now + tie[2].switching_h)
        self.held -= {o.top for o in self.outages} | set(self.transfers.values())
        self.held = {bus for bus in self.held if bus in self.parent and self.feeding_tie(self.parent[bus])}
        before = None
        while before != (self.transfers, self.held):
            before = dict(self.transfers), set(self.held)
            self.make_transfers()

    def make_transfers(self):
        for o in self.outages:
            for tie in sorted(self.ties, key=lambda t: [self.order.index(self.head(bus)) for bus in t[:2]]):
                is_free = self.owner(tie[0]) is o and not self.owner(tie[1]) and self.feeding_tie(tie[0]) in (None, tie)
                if is_free and o.hold <= self.now:
                    if self.ready(o, tie[2]):
                        self.climb(o, tie)
                    for bus in self.order:
                        if bus in self.held and self.feeding_tie(self.parent[bus]) == tie:
                            self.attempt(o, tie, self.transfers, self.held - {bus})

    def climb(self, outage, tie):
        for root in self.path(self.transfers[tie])[1:] if tie in self.transfers else self.path(tie[0]):
            if root in self.path(outage.bus) or self.feeding_tie(root):
                return
            can_open = root in self.device and self.ready(outage, self.device[root]) and self.holds_no_fault(root)
            if can_open and not self.attempt(outage, tie, self.transfers | {tie: root}, self.held):
                return

    def attempt(self, outage, tie, transfers, held):
        """Go to this state if it fits, as it is or with the side branches of what it adds left out."""
        before, fed = (self.transfers, self.held), [bus for bus in self.order if self.feeding_tie(bus) == tie]
        self.transfers, self.held = transfers, set(held)
        if not self.fits(outage, tie):
            added = [bus for bus in self.order if self.feeding_tie(bus) == tie and bus not in fed]
            for bus in added[1:]:
                is_side = bus not in self.path(tie[0]) and self.feeding_tie(bus) == tie
                if is_side and bus in self.device and self.ready(outage, self.device[bus]):
                    self.held.add(bus)
        if not (fits := self.fits(outage, tie)):
            self.transfers, self.held = before
        return fits

    def energised(self):
        opened = {o.top for o in self.outages} | set(self.transfers.values()) | self.held
        edges = [(a, b) for b, a in self.parent.items() if b not in opened] + [tie[:2] for tie in self.transfers]
        live = [source for source in self.sources if source not in opened]
        for bus in live:
            live += [b for edge in edges if bus in edge for b in edge if b not in live]
        assert not any(o.bus in live for o in self.outages), "a fault is fed"
        assert sum(a in live for a, _ in edges) <= len(live) - sum(s in live for s in self.sources), "a loop is closed"
        return live

    def update(self):
        self.set_switches()
        live = self.energised()
        for bus in self.kw:
            if bus not in live:
                self.dark_since.setdefault(bus, self.now)
            elif bus in self.dark_since:
                self.spells.append((bus, self.dark_since.pop(bus), self.now))
        again = any(o.fresh for o in self.outages)
        for o in self.outages:
            o.fresh = False
        waiting = [o for o in self.outages if o.arrives == math.inf]
        if waiting and len(self.outages) - len(waiting) < self.crews:
            chosen = max(waiting, key=lambda o: sum(self.customers[b] for b in self.dark_since if self.owner(b) is o))
            chosen.arrives, again = self.now + self.travel_h, True
        if again:
            self.update()

    def run_until(self, hour):
        while self.outages:
            devices = [*self.device.values(), *(tie[2] for tie in self.ties)]
            times = [time for o in self.outages for time in (o.hold, *(self.ready_at(o, d) for d in devices))]
            switching = min((time for time in times if time > self.now), default=math.inf)
            first = min(self.outages, key=self.repaired_at)
            if min(switching, self.repaired_at(first)) > hour:
                break
            self.now = min(switching, self.repaired_at(first))
            if switching > self.now:
                self.outages.remove(first)
                self.held.add(first.top)
            self.update()
        self.now = hour

    def fault(self, hour, name, pace):
        self.run_until(hour)
        branch = self.branches[name]
        if all(o.bus != branch.to_bus for o in self.outages):
            guard = next(
                b
                for b in self.path(branch.to_bus)
                if b in [*self.sources, *self.held, *self.transfers.values(), *(o.top for o in self.outages)]
                or (b in self.device and self.device[b].kind != "switch")
            )
            self.outages.append(Outage(branch.to_bus, hour, pace, branch.repair_h, guard, guard))
            self.update()
