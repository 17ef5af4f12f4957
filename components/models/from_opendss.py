"""An OpenDSS model as rows, with the admittances and the solved state that its own engine gives."""

from pathlib import Path

from components.errors import InputError, Problem
from components.models import dss_shunts
from components.models.dss_branches import BranchReader
from components.models.dss_devices import DeviceReader
from components.models.dss_engine import solved
from components.models.dss_links import banked, join_dummy_buses, read_links
from components.models.imported import Imported
from components.models.links import from_sources


def from_opendss(path: Path, length_unit: str | None, with_own_rates: bool) -> Imported:
    imported = Imported()
    with solved(path, imported.notes) as model:
        imported.frequency_hz = model.dss.Solution.Frequency()
        sources, loads = dss_shunts.read_sources(model), dss_shunts.read_loads(model)
        generators = dss_shunts.read_generators(model)
        links, passive = read_links(model)
        in_use = [*sources, *(load.cells["bus"] for load in loads), *(p.buses[0] for p in passive.values())]
        join_dummy_buses(links, [*in_use, *(own.cells["bus"] for own in generators)])
        links, source_of = from_sources(banked(links), sources, imported.notes)
        if not links:
            raise InputError(Problem("no line or transformer leaves its source. Check the source's bus.", path.name))

        branches = BranchReader(model, imported, length_unit, with_own_rates)
        for bus, source in sources.items():
            imported.electrics.kv[bus] = branches.stated_or(bus, source.cells["kv"])
        branches.read(links)
        DeviceReader(model, imported, branches).read()
        dss_shunts.add_sources(model, imported, sources, source_of)
        dss_shunts.add_loads(model, imported, loads, source_of)
        dss_shunts.add_generators(model, imported, generators, source_of)
        dss_shunts.add_passive(model, imported, passive, source_of)
        for bus, (x, y) in model.script.coordinates.items():
            if bus in source_of and abs(x) + abs(y) < 1e12:
                imported.add("coordinates", path.name, bus=bus, x=x, y=y)
    return imported
