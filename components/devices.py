"""Breakers, reclosers, fuses and switches."""

import re
from collections.abc import Iterator, Mapping
from typing import Annotated, ClassVar, Literal, get_args

from pydantic import AfterValidator, Field

from components.checked import Amount, Checked, Name, Positive
from components.errors import Problem
from components.units import HOURS_PER_YEAR

Curve = Literal["iec-standard", "iec-very", "iec-extremely", "ieee-moderately", "ieee-very", "ieee-extremely"]


def _tidy_curve(name: str) -> str:
    folded = re.sub(r"[\s_]+", "-", name.casefold())
    return folded if folded in get_args(Curve) else name


CurveName = Annotated[Name, AfterValidator(_tidy_curve)]
"""A standard curve, or one in the table of curves."""
CURVE_COLUMNS = ("curve", "fast_curve", "ground_curve", "ground_fast_curve")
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
    curve: CurveName = "iec-very"
    fast_curve: CurveName | None = None
    time_multiplier: Positive = 1.0
    fast_time_multiplier: Positive = 0.1
    fast_shots: Shots | None = None
    slow_shots: Shots = 1
    dead_time_s: Annotated[float, Field(ge=0, lt=180)] = 0.5
    opening_s: Annotated[float, Field(ge=0, le=60)] = 0.0

    ground_pickup_a: Positive | None = None
    ground_curve: CurveName | None = None
    ground_fast_curve: CurveName | None = None
    ground_time_multiplier: Positive | None = None
    ground_fast_time_multiplier: Positive | None = None

    _stand_ins: ClassVar[Mapping[str, str]] = {"name": "?", "kind": "breaker"}

    @property
    def has_relay(self) -> bool:
        return self.kind in ("breaker", "recloser")

    @property
    def _melts_by_curve(self) -> bool:
        return self.kind == "fuse" and not self.link and "curve" in self.model_fields_set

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
