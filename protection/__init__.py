"""Faults, the currents and voltages that they cause, and the devices that clear them."""

import _feeder_smc

_feeder_smc.refuse_hidden_packages()

from protection.clearing import Protection
from protection.curve_table import table_time_s
from protection.curves import melting_time_s, relay_time_s
from protection.fault_classes import FaultClass
from protection.faults import Faults
from protection.tolerance import Tolerance
from protection.voltage import Voltage

__all__ = [
    "FaultClass",
    "Faults",
    "Protection",
    "Tolerance",
    "Voltage",
    "melting_time_s",
    "relay_time_s",
    "table_time_s",
]
