"""What `smc wind` and `smc history` print for people."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from rich.console import RenderableType

from smc.results.digits import half_width, rounded
from studies.views.terminal import facts_table, plain, table

_KINDS = {
    "mean": "mean speeds",
    "gust": "gusts",
    "maximum": "maxima",
    "minimum": "minima",
    "vector mean": "vector means",
}
_SPLITS = {"utility": "utilities", "year": "years", "area": "areas", "cause": "causes"}
_COLUMNS = {"outages": ",.0f", "SAIFI": ".4f", "SAIDI": ".4f", "CAIDI": ".2f", "MED": ".3g", "SAIDI_without_MED": ".4f"}
_MOST_ROWS = 8


def of_wind(facts: Mapping[str, Any]) -> Iterator[RenderableType]:
    gaps, height_m = facts["gaps"], facts["height_m"]
    yield plain(f"{facts['name']}: {facts['layout']}", "bold")
    yield ""
    span = " to ".join(facts[end].replace("T", " ")[:-3] for end in ("first", "last"))
    yield facts_table(
        [
            ("Column", f"{facts['column']}: {_KINDS[facts['kind']]}"),
            ("Unit", facts["unit"]),
            ("Height", f"{height_m:g} m" if height_m else "not given"),
            ("Span", f"{span} {facts['clock'] or ''}"),
            ("Step", _duration(facts["step_s"] / 3600)),
            ("Rows", f"{facts['rows']:,}, of which {facts['missing']:,} missing"),
            (
                "Long gaps",
                f"{gaps['number']:,}, of {_duration(gaps['hours'])} in all; the longest {_duration(gaps['longest_h'])}"
                if gaps["number"]
                else "none",
            ),
            ("Mean", f"{facts['mean_m_s']:.2f} m/s"),
            ("Maximum", f"{facts['max_m_s']:.2f} m/s"),
        ]
    )
    yield ""
    yield table(
        (
            f"Hours at {facts['line_height_m']:g} m\nfrom (m/s)",
            *(f"{n}\n{low:g}" for n, low in facts["from_m_s"].items()),
        ),
        (
            (year, *(f"{hours:,.1f}" for hours in own.values()))
            for year, own in (facts["years"] | {"all": facts["hours"]}).items()
        ),
    )
    yield ""


def _duration(hours: float) -> str:
    if hours < 1:
        return f"{60 * hours:.3g} min"
    return f"{hours:.3g} h" if hours < 48 else f"{hours / 24:,.1f} days"


def of_history(facts: Mapping[str, Any], splits: Sequence[str]) -> Iterator[RenderableType]:
    if "indices" in facts:
        yield from _recorded(facts, splits)
    if fit := facts.get("fit"):
        yield from _fit(fit)
    if scaling := facts.get("scaling"):
        yield plain(
            f"{scaling['study']} gives a SAIFI of {scaling['SAIFI']:.4g} a year with its failure rates times "
            f"{scaling['factor']:.3g}."
        )
        yield ""


def _recorded(facts: Mapping[str, Any], splits: Sequence[str]) -> Iterator[RenderableType]:
    span = f"{facts['first']} to {facts['last']}" if "first" in facts else f"{facts['days'] // 365:,} years"
    served = f", {facts['indices']['customers']:,.0f} customers" if "customers" in facts["indices"] else ""
    yield plain(f"{facts['name']}: {span}{served}", "bold")
    yield ""
    columns = [
        name for name in _COLUMNS if name in facts["indices"] and (facts["major_event_days"] or "MED" not in name)
    ]
    yield _figures(columns, "A year" if facts["is_yearly"] else f"In {facts['days']} days", {"all": facts["indices"]})
    for scope, key in _SPLITS.items():
        rows = facts.get(key, {})
        if len(rows) < 2 and scope not in splits:
            continue
        shown = {_year(year, facts): row for year, row in rows.items()}
        if scope != "year":
            shown = dict(sorted(rows.items(), key=lambda row: -(row[1].get("SAIDI") or row[1]["outages"] * 1e-12)))
        most = len(rows) if scope in splits else _MOST_ROWS * (1 + 2 * (scope == "year"))
        yield ""
        yield _figures(columns, scope, dict(list(shown.items())[:most]))
        if len(rows) > most:
            yield plain(f"and {len(rows) - most:,} more: --by {scope} shows them", "dim")
    if facts["indices"].get("MED") == 0:
        yield ""
        yield plain("No day is a major event day.")
    if days := sorted(facts["major_event_days"], key=lambda day: -day["SAIDI"]):
        yield ""
        rows = ((_day(day), f"{day['SAIDI']:.3g}", f"{day['threshold']:.3g}") for day in days[:_MOST_ROWS])
        yield table(("major event day", "SAIDI (h)", "threshold"), rows)
        if len(days) > _MOST_ROWS:
            yield plain(f"and {len(days) - _MOST_ROWS:,} more: --json lists them", "dim")
    yield ""


def _year(year: object, facts: Mapping[str, Any]) -> str:
    is_part = f"{year}-01-15" < facts.get("first", "") or facts.get("last", "A") < f"{year}-12-15"
    return f"{year}, in part" if is_part else str(year)


def _day(row: Mapping[str, Any]) -> str:
    if isinstance(row["day"], str):
        return f"{row['day']} {row['utility']}"
    years, days = divmod(row["day"], 365)
    return f"year {years + 1}, day {days + 1}"


def _figures(columns: Sequence[str], heading: str, rows: Mapping[Any, Mapping[str, float | None]]) -> RenderableType:
    def cell(row: Mapping[str, float | None], name: str) -> str:
        value = row.get(name)
        return (
            "-"
            if value is None
            else f"{value:.3g}"
            if name == "outages" and value < 100
            else f"{value:{_COLUMNS[name]}}"
        )

    headings = (name.replace("_without_", "\nwithout\n") + " (h)" * (name in ("SAIDI", "CAIDI")) for name in columns)
    return table((heading, *headings), ((label, *(cell(row, name) for name in columns)) for label, row in rows.items()))


def _fit(fit: Mapping[str, Any]) -> Iterator[RenderableType]:
    def estimate(row: Mapping[str, float] | None) -> str:
        if row is None:
            return "-"
        half = half_width(row["value"], row["low"], row["high"])
        if half > row["value"]:
            return "{value:.3g} ({low:.3g} to {high:.3g})".format_map(row)
        return f"{rounded(row['value'], half)} ({rounded(row['low'], half)} to {rounded(row['high'], half)})"

    def rate(value: float | None) -> str:
        return "-" if value is None else f"{value:.3g}"

    by_level, has_repairs = fit["curve"] == "levels", bool(fit["repair_h"])
    yield plain(f"Fit of {'the levels' if by_level else 'a ' + fit['curve'] + ' curve'}, with 95 % intervals", "bold")
    yield ""
    yield table(
        (
            "wind level",
            "days",
            "outages",
            "a day",
            "share (%)" if by_level else "fitted",
            *["repair (h)"] * has_repairs,
        ),
        (
            (
                name,
                f"{row['hours'] / 24:,.1f}",
                f"{row['outages']:,.0f}",
                rate(row["per_day"]),
                estimate(fit["parameters"][name]) if by_level else rate(row["fitted_per_day"]),
                *[estimate(fit["repair_h"].get(name))] * has_repairs,
            )
            for name, row in fit["levels"].items()
        ),
    )
    yield ""
    if not by_level:
        yield facts_table((f"wind.{name}", estimate(row)) for name, row in fit["parameters"].items())
        yield ""
