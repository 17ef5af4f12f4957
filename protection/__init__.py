"""Faults, the currents and voltages that they cause, and the devices that clear them."""

import _feeder_smc

_feeder_smc.refuse_hidden_packages()

from protection.clearing import Protection
from protection.curves import melting_time_s, relay_time_s
from protection.faults import Faults
from protection.voltage import Voltage

__all__ = ["Faults", "Protection", "Voltage", "melting_time_s", "relay_time_s"]
