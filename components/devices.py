"""Breakers, reclosers, fuses and switches."""

from collections.abc import Iterator, Mapping
from typing import Annotated, ClassVar, Literal

from pydantic import Field

from components.checked import Amount, Checked, Name, Positive
from components.errors import Problem
from components.units import HOURS_PER_YEAR

Curve = Literal["iec-standard", "iec-very", "iec-extremely", "ieee-moderately", "ieee-very", "ieee-extremely"]
Shots = Annotated[int, Field(ge=0, le=8)]


class Device(Checked):
    """One row of `devices.csv`: a device at one end of a branch.

    The default recloser is that of Costa (2019): two fast shots and a slow one on the IEC very inverse curve.
    A breaker has one slow shot, so it does not reclose unless it is given more.
    """

    name: Name = Field(description="the device a name")
    branch: Name = Field(description="the name of the branch that the device is on")
    kind: Literal["breaker", "recloser", "fuse", "switch"] = Field(description="the kind of device")
    end: Literal["from", "to"] = "from"
    normally_open: bool = False
    switching_h: Annotated[float, Field(ge=0, le=HOURS_PER_YEAR)] | None = None
    remote: bool = False
    capacity_kw: Amount | None = None
    failure_probability: Annotated[float, Field(ge=0, le=1)] = 0.0

    link: Name | None = None

    pickup_a: Positive | None = None
    curve: Curve = "iec-very"
    time_multiplier: Positive = 1.0
    fast_time_multiplier: Positive = 0.1
    fast_shots: Shots | None = None
    slow_shots: Shots = 1
    dead_time_s: Annotated[float, Field(ge=0, lt=180)] = 0.5

    _stand_ins: ClassVar[Mapping[str, str]] = {"name": "?", "kind": "breaker"}

    @property
    def has_relay(self) -> bool:
        return self.kind in ("breaker", "recloser")

    @property
    def shots(self) -> tuple[int, int]:
        """How many fast and slow shots the device makes before it stays open."""
        if not self.has_relay:
            return 0, 1
        usual = 2 if self.kind == "recloser" else 0
        return usual if self.fast_shots is None else self.fast_shots, self.slow_shots

    def _problems(self) -> Iterator[Problem]:
        if sum(self.shots) == 0:
            yield self._problem("slow_shots", "with no shot the device never opens. Write 1 or more.")
