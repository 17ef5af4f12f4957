"""How a study and a result show in Jupyter."""

from collections.abc import Iterable, Iterator, Sequence
from html import escape
from typing import TYPE_CHECKING

from components.errors import counted
from smc.results.digits import half_width, rounded
from smc.results.meanings import absences, meaning

if TYPE_CHECKING:
    from smc.result import Result
    from smc.study import Study


def of_study(study: "Study") -> str:
    network, wind = study.network, study._wind
    kinds = [device.kind for device in network.devices]
    permanent, temporary = (
        sum(getattr(branch, rate) or 0.0 for branch in network.branches)
        for rate in ("permanent_per_year", "temporary_per_year")
    )
    source = "none" if not wind else "measured" if wind.file or wind.record else "synthetic"
    rows = [
        ("Network", f"{len(network.buses):,} buses, {len(network.branches):,} branches, {network.length_km:,.2f} km"),
        ("Loads", f"{len(network.loads):,}, with {network.customers:,} customers and {network.load_kw:,.0f} kW"),
        ("Devices", ", ".join(f"{kind} {kinds.count(kind):,}" for kind in dict.fromkeys(kinds)) or "none"),
        ("Faults a year", f"{permanent:,.4g} permanent, {temporary:,.4g} temporary"),
        ("Coordination", study._coordination),
        ("Wind", source),
    ]
    return _shown(f"Study {study.name}", (), rows, [*study.warnings, *absences(study._indices[1])])


def of_result(result: "Result") -> str:
    def rows() -> Iterator[tuple[str, ...]]:
        for name, mean, low, high, _, unit in result.indices.itertuples():
            half = half_width(mean, low, high)
            interval = f"{rounded(low, half)} to {rounded(high, half)}" * bool(result.years)
            yield name, rounded(mean, half), interval, unit, meaning(name)

    method = f"{counted(result.years, 'year')}, seed {result.seed}" if result.years else "analytic means"
    headings = "", "mean", "95 % interval" * bool(result.years), "unit", ""
    notes = [*result.warnings, *absences(result.absent)]
    return _shown(f"{result.dataset.attrs['study']}: {method}", headings, rows(), notes)


def _shown(title: str, headings: Sequence[str], rows: Iterable[Sequence[str]], notes: Sequence[str]) -> str:
    def line(cells: Sequence[str], tag: str) -> str:
        return f"<tr>{''.join(f'<{tag} style=text-align:left>{escape(cell)}</{tag}>' for cell in cells)}</tr>"

    table = line(headings, "th") * bool(headings) + "".join(line(row, "td") for row in rows)
    listed = "".join(f"<li>{escape(note)}</li>" for note in notes)
    details = f"<details><summary>Notes ({len(notes)})</summary><ul>{listed}</ul></details>" * bool(notes)
    # MathJax would take a name such as $x_1$ for a formula.
    return f'<div class="tex2jax_ignore mathjax_ignore"><b>{escape(title)}</b><table>{table}</table>{details}</div>'
