"""What a feeder is made of: components that fail, branches, loads, devices, and the network that they form."""

from components.branches import Branch
from components.devices import Device
from components.errors import InputError, Problem
from components.line_codes import LineCode, Wire
from components.markov import Component
from components.network import Network
from components.shunts import Capacitor, Load, Source

__all__ = [
    "Branch",
    "Capacitor",
    "Component",
    "Device",
    "InputError",
    "LineCode",
    "Load",
    "Network",
    "Problem",
    "Source",
    "Wire",
]
