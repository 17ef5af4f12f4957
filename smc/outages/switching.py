"""Opening switches around a fault, each when it can be."""

import math

from components.kernel import NONE, Record, kernel, outlined_kernel
from smc.engine import streams
from smc.engine.model import Model
from smc.engine.streams import subkey, uniform
from smc.outages.state import MANUAL, REMOTE, Outages, is_below, weather_at
from smc.restoration import USUAL_SWITCHING_H
from weather.working_hours import hour_when


@kernel
def expect(outages: Outages, hour: float, step: int, outage: int) -> None:
    """Make this the next step, if nothing comes before it."""
    status = outages.status[0]
    hour = max(hour, status.now_h)
    if hour < status.next_h or (hour == status.next_h and step < status.next_step):
        status.next_h, status.next_step, status.next_outage = hour, step, outage


@kernel
def isolate(model: Model, outages: Outages) -> None:
    """Each outage's top is the nearest device above its fault that is open, or can be by now."""
    for index in range(outages.status[0].outages):
        outage = outages.table[index]
        outage.tripped = nearest_open(model, outages, index, outage, outage.tripped)
        top = outage.zone
        while top != outage.tripped and not is_ready(model, outages, outage, model.switching.heads[top]):
            top = model.zones[top].parent
        outage.top = top


@kernel
def nearest_open(model: Model, outages: Outages, earlier_outages: int, outage: Record, tripped: int) -> int:
    """A device that was opened for an earlier outage is not closed onto a later fault below it."""
    for index in range(earlier_outages):
        earlier = outages.table[index]
        if is_below(model, outage.zone, earlier.top) and not outage.poles & ~earlier.poles:
            tripped = max(tripped, earlier.top)
    return tripped


@outlined_kernel
def is_ready(model: Model, outages: Outages, outage: Record, device: Record) -> bool:
    """Whether a device can have been operated for this outage by now. If not, its time is expected."""
    if device.switching_h == math.inf:
        return False
    if outage.is_planned:
        return True
    status, is_remote = outages.status[0], device.remote
    if device.failure_probability > 0.0 and outage.key != 0:
        # One that does not answer is operated by hand when the crew comes.
        is_remote = uniform(subkey(outage.key, streams.DEVICE), device.device_row) >= device.failure_probability
    if is_remote:
        hour = outage.start_h + device.switching_h
    else:
        hand_h = USUAL_SWITCHING_H if device.remote else device.switching_h
        hour = hour_when(model.working_hours, weather_at(model, outages, outage), outage.arrives + hand_h * outage.pace)
    if hour <= status.now_h and not outage.is_fresh:
        return True
    expect(outages, hour, REMOTE if is_remote else MANUAL, NONE)
    return False
