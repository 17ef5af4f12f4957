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
    """A device at one end of a branch. With impedances, a fuse needs its `link`, and a relay a pickup or a stage.

    The default recloser is that of Costa (2019). A column that a kind of device does not have is ignored, with a note.
    """

    name: Name = Field(description="the device a name")
    branch: Name = Field(description="the name of the branch that the device is on")
    kind: DeviceKind = Field(description="the kind of device")
    """A breaker, a recloser and a cutout recloser have a relay."""
    end: Literal["from", "to"] = "from"
    """As the branch's row is written."""
    normally_open: bool = False
    """True for a tie."""
    switching_h: RepairHours | None = None
    """The time to operate it. By default 1 for a switch or tie, 1 minute if remote, and else never."""
    replace_h: RepairHours | None = None
    """The mean time to replace a link, or to close it by hand, where there is nothing to repair."""
    remote: bool = False
    """It is switched with no crew."""
    capacity_kw: Amount | None = None
    """The most that it carries after a transfer. By default no limit."""
    failure_probability: Annotated[float, Field(ge=0, le=1)] = 0.0
    """That it fails to clear a fault or, if remote, to answer."""
    single_pole: bool | None = None
    """It opens only the phases that feed the fault. By default only a cutout recloser does."""
    three_pole_lockout: bool = False
    """With single poles, its last shot opens all."""

    link: Name | None = None
    """A K or T link, from `6K` to `200T`. A fuse with none needs a `curve`, and for one in multiples a `pickup_a`."""
    clearing_curve: CurveName | None = None
    """A fuse's total clearing: a curve's name, or `link` for the link's own. By default it clears as it melts."""
    cooling_s: Positive | None = None
    """The time constant with which a link loses its heat between shots. By default each shot starts cold."""
    counts: Annotated[int, Field(ge=1, le=_MOST_SHOTS)] | None = None
    """A sectionalizer opens after so many shots of a device above it. By default one less than that device has."""

    fast_shots: Shots | None = None
    """By default 2 for a recloser, and else 0."""
    slow_shots: Shots = 1
    """They follow the fast ones, and the device stays open after the last. A cutout recloser has 3."""
    sequence: Annotated[str, AfterValidator(_tidy_sequence)] | None = None
    """In place of those two, fast and slow shots in any order: `FSFS`."""
    dead_time_s: DeadSeconds = 0.5
    """Between shots."""
    dead_times_s: Annotated[tuple[DeadSeconds, ...], Field(min_length=1, max_length=2 * _MOST_SHOTS)] | None = None
    """In place of that, one after each shot: `0.5 2 10`. The last repeats."""
    sequence_coordination: bool = False
    """A fast shot that it was timing counts as made when a device below clears first."""
    fast_shots_above_m_s: Positive | None = None
    fast_shots_below_m_s: Positive | None = None
    """Its fast shots are slow unless the wind of its region is above, or up to, this speed."""
    opening_s: Seconds = 0.0
    """From the trip to the end of the current. Once tripped it opens, whatever clears first. Fuses can have one."""
    reset_s: Positive | None = None
    """An induction disc's time to turn back evenly from a full trip. By default it resets at once."""
    directional: bool = False
    """It does not trip on what generators feed back."""

    pickup_a: Positive | None = None
    """Of the phase element's curve. A sectionalizer counts no weaker current."""
    curve: CurveName = "iec-very"
    """`iec-` with `standard`, `very` or `extremely`; `ieee-` with `moderately`, `very` or `extremely`; or your own."""
    fast_curve: CurveName | None = None
    """For fast shots. By default the `curve`."""
    time_multiplier: Positive = 1.0
    """For slow shots."""
    fast_time_multiplier: Positive = 0.1
    """For fast shots. Set it to 1 beside a maker's fast curve."""
    definite_a: Positive | None = None
    """The pickup of a definite-time stage."""
    definite_s: Seconds | None = None
    """Its time."""
    instantaneous_a: Positive | None = None
    """The pickup of an instantaneous stage."""
    instantaneous_s: Seconds = 0.01
    """Its time."""
    instantaneous_shots: Shots | None = None
    """It acts in the first so many shots. By default in all."""

    ground_pickup_a: Positive | None = None
    """Of the ground element's curve. By default there is none."""
    ground_curve: CurveName | None = None
    ground_fast_curve: CurveName | None = None
    """By default the phase element's."""
    ground_time_multiplier: Positive | None = None
    ground_fast_time_multiplier: Positive | None = None
    """By default the phase element's."""
    ground_definite_a: Positive | None = None
    """The pickup of the ground element's definite-time stage."""
    ground_definite_s: Seconds | None = None
    """Its time. By default `definite_s`."""
    ground_instantaneous_a: Positive | None = None
    """The pickup of the ground element's instantaneous stage."""

    _stand_ins: ClassVar[Mapping[str, str]] = {"name": "?", "kind": "breaker"}
    _deciding: ClassVar[tuple[str, ...]] = ("kind",)

    @property
    def has_relay(self) -> bool:
        """Whether it is a breaker, a recloser or a cutout recloser."""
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
