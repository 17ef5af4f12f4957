"""Where buses stand."""

from pydantic import Field

from components.checked import Checked, Name, Signed


class Coordinate(Checked):
    """Where a bus is on a map, in any one unit."""

    bus: Name = Field(description="the bus")
    x: Signed = Field(description="its distance to the east, or its longitude")
    """Its distance to the east, or its longitude."""
    y: Signed = Field(description="its distance to the north, or its latitude")
    """Its distance to the north, or its latitude."""
