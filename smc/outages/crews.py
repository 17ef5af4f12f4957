"""Sending crews to the outages that wait for one."""

import math

from components.kernel import NONE, Record, kernel, outlined_kernel
from smc.engine.model import Model
from smc.outages.state import Outages, weather_at
from weather.working_hours import hour_when, worked_by


@kernel
def send_crew(model: Model, outages: Outages, outage: Record) -> None:
    status = outages.status[0]
    outage.arrives = worked_by(model.working_hours, weather_at(model, outages, outage), status.now_h) + model.travel_h
    status.busy_crews += 1
    status.waiting -= 1


@kernel
def send_free_crew(model: Model, outages: Outages) -> bool:
    """To the waiting outage with the most customers out or, of equals, the earliest. Whether one was sent."""
    status = outages.status[0]
    if status.waiting == 0 or status.busy_crews == model.crews:
        return False
    chosen, most = NONE, -1.0
    for index in range(status.outages):
        if outages.table[index].arrives == math.inf:
            customers = 0.0
            for number in range(status.cells):
                cell = outages.cells[number]
                if cell.is_dark and cell.owner == outages.table[index].name:
                    customers += model.slots.before[cell.end].customers - model.slots.before[cell.first].customers
            if customers > most:
                chosen, most = index, customers
    send_crew(model, outages, outages.table[chosen])
    return True


@outlined_kernel
def repaired_at(model: Model, outages: Outages, outage: Record) -> float:
    if outage.is_planned:
        return float(outage.start_h + outage.repair_h)
    worked_h = outage.arrives + outage.repair_h * outage.pace
    hour = hour_when(model.working_hours, weather_at(model, outages, outage), worked_h)
    return float(max(hour, outage.start_h + model.switching.last_remote_h))
