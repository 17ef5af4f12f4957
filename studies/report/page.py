"""From a result, a comparison, a sweep or a piece of advice to its page."""

import math
import re
from collections.abc import Mapping
from pathlib import Path

import xarray as xr
from jinja2 import Environment, PackageLoader, StrictUndefined

import smc
from components import InputError
from components.errors import counted, printable
from components.formats.files import refuse_existing, replacing
from studies.planning.advice import Advice
from studies.report import advice_page, restoration_page, run_page, sweep_page

Subject = smc.Result | smc.Comparison | xr.Dataset | Advice | smc.RestorationPlan
_SHARE = re.compile(r"(\d %)")


def write_report(
    subject: Subject, path: str | Path, *, limits: Mapping[str, float] | None = None, overwrite: bool = False
) -> None:
    """Write the page of a result, a comparison, a sweep, a piece of advice or a plan, whole or not at all.

    `limits` maps an index of a result to a regulator's limit for a year.
    """
    refuse_existing(path := Path(path).expanduser(), overwrite)
    try:
        chosen = [(name, float(limit)) for name, limit in (limits or {}).items()]
        if not all(math.isfinite(limit) for _, limit in chosen):
            raise ValueError
    except (AttributeError, TypeError, ValueError):
        raise InputError('The limits are numbers by index. Write them like {"SAIDI": 10}.') from None
    text = page(subject, chosen)
    with replacing(path) as draft:
        draft.write_bytes(text.encode())


def page(subject: Subject, limits: run_page.Limits) -> str:
    """With no limits, a result shows those that it was run with."""
    subject = subject.dataset if isinstance(subject, smc.Comparison) else subject
    if isinstance(subject, smc.Result):
        kind, content = "run", run_page.content(subject, limits or subject._limits)
    elif isinstance(subject, smc.RestorationPlan):
        kind, content = "restoration", restoration_page.content(subject)
    elif isinstance(subject, Advice):
        kind, content = "advice", advice_page.content(subject)
    elif isinstance(subject, xr.Dataset) and (kind := subject.attrs.get("kind", "")) in ("sweep", "comparison"):
        content = sweep_page.of_sweep(subject) if kind == "sweep" else sweep_page.of_comparison(subject)
    else:
        raise InputError(
            "A report is of a Result, a Comparison, a sweep's dataset, advice or a RestorationPlan. Give one of those."
        )
    return rendered(kind, content)


def rendered(kind: str, content: Mapping[str, object]) -> str:
    loader = PackageLoader("studies.report")
    environment = Environment(
        loader=loader, autoescape=True, undefined=StrictUndefined, finalize=_clean, trim_blocks=True, lstrip_blocks=True
    )
    environment.globals["around_shares"] = _SHARE.split
    return environment.get_template(f"{kind}.html").render(content, counted=counted)


def _clean(value: object) -> object:
    return printable(value) if type(value) is str else value
