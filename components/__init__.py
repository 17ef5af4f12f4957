"""What a feeder is made of: components that fail, branches, loads, devices, and the network that they form."""

from components.branches import Branch
from components.coordinates import Coordinate
from components.curve_points import CurvePoint
from components.devices import Device
from components.errors import InputError, Problem
from components.generators import Battery, Generator
from components.line_codes import LineCode, Wire
from components.loads import Load
from components.markov import Component
from components.models.to_pandapower import to_pandapower
from components.network import Network
from components.shunts import Capacitor
from components.sources import Source

__all__ = [
    "Battery",
    "Branch",
    "Capacitor",
    "Component",
    "Coordinate",
    "CurvePoint",
    "Device",
    "Generator",
    "InputError",
    "LineCode",
    "Load",
    "Network",
    "Problem",
    "Source",
    "Wire",
    "to_pandapower",
]
