"""Breakers, reclosers, fuses, sectionalizers and switches."""

import re
from collections.abc import Container, Iterator, Mapping
from typing import Annotated, ClassVar, Literal, get_args

from pydantic import AfterValidator, Field

from components.branches import RepairHours
from components.checked import Amount, Checked, Name, Positive
from components.errors import Problem

Curve = Literal["iec-standard", "iec-very", "iec-extremely", "ieee-moderately", "ieee-very", "ieee-extremely"]
DeviceKind = Literal["breaker", "recloser", "fuse", "switch", "sectionalizer", "cutout-recloser"]
LINKS_OWN = "link"
"""As a clearing curve: that of the fuse's own link."""
CURVE_COLUMNS = ("curve", "fast_curve", "ground_curve", "ground_fast_curve", "clearing_curve")
_MOST_SHOTS = 8
_USUAL_SHOTS = {"breaker": (0, 1), "recloser": (2, 1), "cutout-recloser": (0, 3)}
_RELAYS = tuple(_USUAL_SHOTS)
_KINDS_OF_COLUMN = {
    **dict.fromkeys(("clearing_curve", "cooling_s"), ("fuse",)),
    **dict.fromkeys(("sequence", "dead_times_s", "sequence_coordination", "reset_s", "directional"), _RELAYS),
    **dict.fromkeys(("instantaneous_a", "ground_instantaneous_a", "definite_a", "ground_definite_a"), _RELAYS),
    **dict.fromkeys(("three_pole_lockout", "fast_shots_above_m_s", "fast_shots_below_m_s"), _RELAYS),
    **dict.fromkeys(("ground_pickup_a", "fast_shots", "slow_shots", "dead_time_s", "fast_curve"), _RELAYS),
    "counts": ("sectionalizer",),
}
_GROUND_SETTINGS = ("ground_curve", "ground_fast_curve", "ground_time_multiplier", "ground_fast_time_multiplier")
_NEEDS = {
    **dict.fromkeys(_GROUND_SETTINGS, ("ground_pickup_a",)),
    "definite_s": ("definite_a", "ground_definite_a"),
    "ground_definite_s": ("ground_definite_a",),
    **dict.fromkeys(("instantaneous_s", "instantaneous_shots"), ("instantaneous_a", "ground_instantaneous_a")),
    "three_pole_lockout": ("_is_single_pole",),
}


def _tidy_curve(name: str) -> str:
    folded = re.sub(r"[\s_]+", "-", name.casefold())
    return folded if folded in (*get_args(Curve), LINKS_OWN) else name


def _tidy_sequence(text: str) -> str:
    letters = re.sub(r"[\s,;+-]", "", text.upper().replace("FAST", "F").replace("SLOW", "S"))
    if not re.fullmatch(f"[FS]{{1,{_MOST_SHOTS}}}", letters):
        raise ValueError(f'"{text[:60]}" is not up to {_MOST_SHOTS} shots. Write F for fast and S for slow, as in FSS.')
    return letters


CurveName = Annotated[Name, AfterValidator(_tidy_curve)]
"""A standard curve, or one in the table of curves."""
Shots = Annotated[int, Field(ge=0, le=_MOST_SHOTS)]
DeadSeconds = Annotated[float, Field(ge=0, lt=180)]
Seconds = Annotated[float, Field(ge=0, le=60)]


class Device(Checked):
    """One row of `devices.csv`: a device at one end of a branch.

    The default recloser is that of Costa (2019): two fast shots and a slow one on the IEC very inverse curve.
    A breaker has one slow shot, so it does not reclose unless it is given more. A cutout recloser has three slow
    ones on each pole apart, and can follow the curve of a `link`.
    """

    name: Name = Field(description="the device a name")
    branch: Name = Field(description="the name of the branch that the device is on")
    kind: DeviceKind = Field(description="the kind of device")
    end: Literal["from", "to"] = "from"
    normally_open: bool = False
    switching_h: RepairHours | None = None
    replace_h: RepairHours | None = None
    remote: bool = False
    capacity_kw: Amount | None = None
    failure_probability: Annotated[float, Field(ge=0, le=1)] = 0.0
    single_pole: bool | None = None
    three_pole_lockout: bool = False

    link: Name | None = None
    clearing_curve: CurveName | None = None
    cooling_s: Positive | None = None
    counts: Annotated[int, Field(ge=1, le=_MOST_SHOTS)] | None = None

    fast_shots: Shots | None = None
    slow_shots: Shots = 1
    sequence: Annotated[str, AfterValidator(_tidy_sequence)] | None = None
    dead_time_s: DeadSeconds = 0.5
    dead_times_s: Annotated[tuple[DeadSeconds, ...], Field(min_length=1, max_length=2 * _MOST_SHOTS)] | None = None
    sequence_coordination: bool = False
    fast_shots_above_m_s: Positive | None = None
    fast_shots_below_m_s: Positive | None = None
    opening_s: Seconds = 0.0
    reset_s: Positive | None = None
    directional: bool = False

    pickup_a: Positive | None = None
    curve: CurveName = "iec-very"
    fast_curve: CurveName | None = None
    time_multiplier: Positive = 1.0
    fast_time_multiplier: Positive = 0.1
    definite_a: Positive | None = None
    definite_s: Seconds | None = None
    instantaneous_a: Positive | None = None
    instantaneous_s: Seconds = 0.01
    instantaneous_shots: Shots | None = None

    ground_pickup_a: Positive | None = None
    ground_curve: CurveName | None = None
    ground_fast_curve: CurveName | None = None
    ground_time_multiplier: Positive | None = None
    ground_fast_time_multiplier: Positive | None = None
    ground_definite_a: Positive | None = None
    ground_definite_s: Seconds | None = None
    ground_instantaneous_a: Positive | None = None

    _stand_ins: ClassVar[Mapping[str, str]] = {"name": "?", "kind": "breaker"}
    _deciding: ClassVar[tuple[str, ...]] = ("kind",)

    @property
    def has_relay(self) -> bool:
        return self.kind in _RELAYS

    @property
    def shots(self) -> tuple[int, int]:
        """How many fast and slow shots the device makes before it stays open."""
        return self._sequence.count("F"), self._sequence.count("S")

    @property
    def _sequence(self) -> str:
        if not self.has_relay:
            return "S"
        fast, slow = _USUAL_SHOTS[self.kind]
        fast = fast if self.fast_shots is None else self.fast_shots
        return self.sequence or "F" * fast + "S" * (self.slow_shots if "slow_shots" in self.model_fields_set else slow)

    @property
    def _follows_link(self) -> bool:
        return bool(self.link) and self.kind in ("fuse", "cutout-recloser")

    @property
    def _takes_a_pickup(self) -> bool:
        has_curve = self.kind != "fuse" or "curve" in self.model_fields_set
        return self.kind != "switch" and has_curve and not self._follows_link

    @property
    def _is_single_pole(self) -> bool:
        return (
            self.kind == "cutout-recloser" if self.single_pole is None else self.single_pole and self.kind != "switch"
        )

    @property
    def _wind_limit_m_s(self) -> float | None:
        return (self.fast_shots_above_m_s or self.fast_shots_below_m_s) if self.has_relay else None

    def _unused_columns(self, in_amperes: Container[str]) -> Iterator[tuple[str, str]]:
        """Each with what the device is. They are no error, so that one address can reach devices of all kinds."""
        for column in sorted(own for own in self.model_fields_set if getattr(self, own)):
            has_own_scale = column in _GROUND_SETTINGS and self.ground_curve in in_amperes
            if self.kind not in _KINDS_OF_COLUMN.get(column, (self.kind,)):
                yield column, self.kind
            elif column in _NEEDS and not (has_own_scale or any(getattr(self, own) for own in _NEEDS[column])):
                yield column, f"device with no {_NEEDS[column][0].removeprefix('_is_')}"
            elif self._follows_link and (column == "curve" or (column == "time_multiplier" and not self.has_relay)):
                yield column, f"{self.kind} with a link"

    def _problems(self) -> Iterator[Problem]:
        if not self._sequence:
            yield self._problem("slow_shots", "with no shot the device never opens. Write 1 or more.")
        if self.definite_a and self.definite_s is None:
            yield self._problem("definite_s", "a definite-time stage needs its time. Give it in seconds.")
        if self.ground_definite_a and self.ground_definite_s is None and self.definite_s is None:
            yield self._problem("ground_definite_s", "a definite-time stage needs its time. Give it in seconds.")
        if self.fast_shots_above_m_s and self.fast_shots_below_m_s:
            yield self._problem("fast_shots_below_m_s", "fast_shots_above_m_s is given too. Keep one of them.")
        if self.kind == "fuse" and self.clearing_curve == LINKS_OWN and not self.link:
            yield self._problem("clearing_curve", "this fuse has no link. Give one, or name a curve of the table.")
