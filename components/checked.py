"""The base of every object that users build: frozen, and checked with all of its problems reported at once."""

import math
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, ClassVar, Literal, NamedTuple, Self, Union, get_args, get_origin

from pydantic import BaseModel, ConfigDict, Field, ValidationError
from pydantic_core import ErrorDetails

from components.errors import InputError, Problem, listing, suggest
from components.formats.files import impossible_path
from components.units import spellings, unit_phrase

_LARGEST = 1e12

Name = Annotated[str, Field(min_length=1, max_length=200)]
Amount = Annotated[float, Field(ge=0, le=_LARGEST)]
Positive = Annotated[float, Field(gt=0, le=_LARGEST)]
Signed = Annotated[float, Field(ge=-_LARGEST, le=_LARGEST)]
Count = Annotated[int, Field(ge=0, le=10**12)]
Kilovolts = Annotated[float, Field(gt=0, le=1200)]
Percent = Annotated[float, Field(ge=0, le=100)]

_FLAG_WORDS = {"sim": True, "verdadeiro": True, "não": False, "nao": False, "falso": False}


class Column(NamedTuple):
    """One name that a field answers to."""

    field: str
    factor: float
    """Brings a value to the field's own unit."""
    type: Any
    choices: tuple[str, ...]

    @property
    def numeric(self) -> bool:
        return self.type in (int, float)


class Checked(BaseModel):
    """Takes keyword arguments, and raises `InputError` if any of them is wrong."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        str_strip_whitespace=True,
        arbitrary_types_allowed=True,
        defer_build=True,
    )
    _alternatives: ClassVar[Mapping[str, tuple[str, ...]]] = {}
    """Fields that say in another form what the key says. A row gives one form."""
    _stand_ins: ClassVar[Mapping[str, str]] = {}
    """Values for required fields that are wrong, so that the rest can still be checked."""
    _deciding: ClassVar[tuple[str, ...]] = ()
    """Fields that say which others are needed. While one is wrong, those are not asked for."""

    def __init__(self, /, **values: Any) -> None:
        if problems := self._fill(values)[1]:
            raise InputError(*problems)

    def __setattr__(self, name: str, value: Any) -> None:
        raise InputError(f"A {type(self).__name__} is frozen. Build another, or use studies.change on its study.")

    def __eq__(self, other: object) -> bool:
        # Pydantic's own would compare what is cached, too.
        return isinstance(other, Checked) and type(other) is type(self) and self._values() == other._values()

    def __hash__(self) -> int:
        return hash(self._values())

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """A copy with other values, checked afresh."""
        return type(self)(**{**self._given(), **(update or {})})

    def __repr_args__(self) -> list[tuple[str, Any]]:
        return list(self._given().items())

    @classmethod
    def _salvage(cls, values: Mapping[str, Any]) -> tuple[Self | None, list[Problem]]:
        """As much of an object as the good values make, and all that is wrong with them."""
        instance = cls.__new__(cls)
        usable, problems = instance._fill(values)
        return (instance if usable else None), problems

    @classmethod
    @cache
    def _columns(cls) -> dict[str, Column]:
        return {
            name: Column(field, factor, *_plain_type(info.annotation))
            for field, info in cls.model_fields.items()
            for name, factor in spellings(field).items()
        }

    def _values(self) -> tuple[Any, ...]:
        return tuple(getattr(self, name) for name in type(self).model_fields)

    def _given(self) -> dict[str, Any]:
        """The values that were set, as opposed to defaults."""
        return {name: getattr(self, name) for name in type(self).model_fields if name in self.model_fields_set}

    def _problems(self) -> Iterator[Problem]:
        """What is wrong between fields that are each right."""
        yield from ()

    def _problem(self, column: str, text: str) -> Problem:
        return Problem(text, self._label(self.__dict__), column, self)

    @classmethod
    def _label(cls, values: Mapping[str, Any]) -> str:
        return f'{cls.__name__} "{values["name"]}"' if values.get("name") else cls.__name__

    def _fill(self, values: Mapping[str, Any]) -> tuple[bool, list[Problem]]:
        cls = type(self)
        fields, written, complaints = _tidy(cls._columns(), values)
        usable = True
        try:
            BaseModel.__init__(self, **fields)
        except ValidationError as error:
            for details in error.errors():
                field = str(details["loc"][0])
                name = written.get(field, field)
                complaints.setdefault(name, _explain(cls, field, name, values.get(name), details))
                fields.pop(field, None)
            try:
                BaseModel.__init__(self, **{**cls._stand_ins, **fields})
            except ValidationError:
                usable = False
        problems = [Problem(text, cls._label(values), name, self) for name, text in complaints.items()]
        if usable:
            # What follows only from a value that was dropped above is no further problem.
            dropped = {field for field, name in written.items() if name in complaints} if complaints else set()
            dropped |= {key for key, others in cls._alternatives.items() if dropped and dropped.intersection(others)}
            undecided = not dropped.isdisjoint(cls._deciding)
            problems += [p for p in self._problems() if p.subject is not self or not (undecided or p.column in dropped)]
            problems += self._doubled()
        return usable, problems

    def _doubled(self) -> Iterator[Problem]:
        for field, others in self._alternatives.items():
            given = [other for other in others if getattr(self, other) is not None]
            if given and getattr(self, field) is not None:
                yield self._problem(field, f"{given[0]} is given too. Keep one of them.")


class Arguments(Checked):
    """Those of a function, whose problems a command gives under its flags. None stands for the default."""

    @classmethod
    def _of(cls, **given: object) -> Self:
        return cls(**given)

    @classmethod
    def _label(cls, values: Mapping[str, Any]) -> str:
        return ""


def _plain_type(annotation: Any) -> tuple[Any, tuple[str, ...]]:
    origin = get_origin(annotation)
    if origin in (Union, UnionType, Annotated):
        return _plain_type(next(arg for arg in get_args(annotation) if arg is not NoneType))
    if origin is Literal:
        return str, get_args(annotation)
    return origin or annotation, _plain_type(get_args(annotation)[0])[1] if origin is tuple else ()


def _tidy(
    columns: Mapping[str, Column], values: Mapping[str, Any]
) -> tuple[dict[str, Any], dict[str, str], dict[str, str]]:
    """Values by field and in its unit; the name that each was written under; complaints by that name."""
    fields: dict[str, Any] = {}
    written: dict[str, str] = {}
    complaints: dict[str, str] = {}
    for name, value in values.items():
        column = columns.get(name)
        if column is None:
            complaints[name] = (
                f"there is no such key. {suggest(name, dict.fromkeys(own.field for own in columns.values()))}"
            )
        elif type(value) is float and column.type is float and column.field not in written and not math.isnan(value):
            written[column.field], fields[column.field] = name, value * column.factor  # most cells of a model
        elif is_blank(value):
            continue
        elif column.field in written:
            complaints[name] = f"{written[column.field]} is given too. Keep one of them."
        else:
            written[column.field] = name
            if column.type is Path and (text := _path_complaint(value)):
                complaints[name] = text
            else:
                fields[column.field] = _convert(column, value)
    return fields, written, complaints


def _path_complaint(value: Any) -> str | None:
    paths = value if isinstance(value, list | tuple) else [value]
    return next(filter(None, (impossible_path(own) for own in paths if isinstance(own, str | Path))), None)


def is_blank(value: Any) -> bool:
    """NaN is how pandas hands on an empty cell."""
    return (
        value is None
        or (isinstance(value, str) and not value.strip())
        or (isinstance(value, float) and math.isnan(value))
    )


def _convert(column: Column, value: Any) -> Any:
    """Read text as people write it. What cannot be read is left for validation to complain of."""
    if column.numeric:
        if isinstance(value, bool):
            return str(value).lower()
        with suppress(TypeError, ValueError, OverflowError):
            if column.type is float:
                return float(value) * column.factor
            if isinstance(value, str) and not value.strip().isdigit():
                return float(value)
    elif isinstance(value, str):
        if column.type is tuple:
            return [_choice(column, word) for word in re.split(r"[\s,;]+", value.strip("[] \t,;")) if word]
        if column.type is bool:
            return _FLAG_WORDS.get(value.strip().casefold(), value.strip())
        return _choice(column, value)
    elif column.type is tuple and isinstance(value, int | float):
        return (value,)
    return value


def _choice(column: Column, text: str) -> str:
    if not column.choices or text in column.choices:
        return text
    folded = re.sub(r"[\s_]+", "-", text.strip().casefold())
    return next((choice for choice in column.choices if choice.casefold() == folded), text)


def _explain(cls: type[Checked], field: str, name: str, value: Any, details: ErrorDetails) -> str:
    """Pydantic's finding, as a sentence with the cure."""
    column = cls._columns()[name]
    kind, limits = details["type"], details.get("ctx", {})
    value = details["input"] if len(details["loc"]) > 1 else value
    shown = f"{value:g}" if isinstance(value, float) and math.isfinite(value) else str(value)[:60]
    if kind == "missing":
        options = f" Write {listing(column.choices, last='or')}." if column.choices else ""
        return f"it is missing. Give {cls.model_fields[field].description}.{options}"
    if kind == "literal_error":
        return f'"{shown}" is not known. {suggest(shown, column.choices)}'
    if kind == "greater_than_equal" and limits["ge"] == 0:
        return f"{shown} is negative. Write 0 or more."
    if kind == "less_than_equal" and name.endswith("kv") and float(details["input"]) <= 1000 * limits["le"]:
        return f"{shown} is too large. If that is volts, write {float(details['input']) / 1000:g}."
    for key, finding, cure in (
        ("ge", "small", "{:g} or more"),
        ("gt", "small", "more than {:g}"),
        ("le", "large", "{:g} or less"),
        ("lt", "large", "less than {:g}"),
    ):
        if key in limits:
            return f"{shown} is too {finding}. Write {cure.format(limits[key] / column.factor)}."
    if kind.startswith("int_"):
        return f'"{shown}" is not a whole number. Write digits only, such as 12.'
    if kind.startswith(("float_", "finite_")):
        clock = re.fullmatch(r"(\d+)\s*[h:]\s*([0-5]\d)(?:min|:00)?", shown.strip())
        if clock and name.endswith("_h"):
            return f'"{shown}" is not a number of hours. Write {int(clock[1]) + int(clock[2]) / 60:g}.'
        return f'"{shown}" is not a number{unit_phrase(name)}. Write digits only, such as 1.5.'
    if kind.startswith("bool_"):
        return f'"{shown}" is neither true nor false. Write one of those.'
    if kind == "value_error":
        return str(limits["error"])
    return f'"{shown}" does not fit: {details["msg"][0].lower()}{details["msg"][1:]}.'
