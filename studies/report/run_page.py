"""What the page of a run holds."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import smc
from smc.results.digits import half_width, rounded, significant, span, with_interval
from smc.results.meanings import absences, first_sarfi, meaning, phrase
from studies import plots
from studies.plots.devices import busiest_devices
from studies.plots.style import number, unit_of
from studies.plots.years import bad_year
from studies.report.figures import CARD_IN, TALL_IN, WIDE_IN, Picture, drawn, svg
from studies.report.findings import findings, storm_story
from studies.report.map_data import of_map
from studies.views.limits import missed_limit

Limits = Sequence[tuple[str, float]]
_MOST_LOADS, _MOST_CHAINS = 10, 3


def content(result: smc.Result, limits: Limits) -> dict[str, Any]:
    known, exhibits = result.indices.index, result._exhibits
    main = [name for name in ("SAIDI", "SAIFI", "MAIFI", first_sarfi(known), "ENS") if name in known]
    rows = {row["name"]: row for row in _index_rows(result)}
    return dict(
        result=result,
        run=result.dataset.attrs,
        customers=result.dataset["customers"].sum().item(),
        headline=[rows[name] for name in ("SAIFI", "SAIDI", "CAIDI", "ENS", *main[2:-1], *main) if name in rows],
        indices=list(rows.values()),
        findings=list(findings(result, limits)),
        **of_map(result),
        worst_loads=_worst_loads(result, main) if "SAIDI" in main else [],
        main=[rows[name] for name in main],
        **_of_years(result, main, limits),
        contributions=drawn(_contributions(result, main)),
        storm=_storm(result),
        sample=exhibits["sample"].to_dict("records"),
        sags=svg("Sags", CARD_IN, plots.sags, result),
        currents=svg("Fault currents", CARD_IN, plots.fault_currents, result),
        curves=drawn(
            Picture(name, svg(f"Curves of {name}", TALL_IN, plots.time_current_curves, result, name))
            for name in (busiest_devices(result)[:_MOST_CHAINS] if len(exhibits["curves"]) else ())
        ),
        convergence=drawn(
            Picture(name, svg(f"Convergence of {name}", CARD_IN, plots.convergence, result, name)) for name in main[:3]
        ),
        absences=list(absences(result.absent)),
        settings=_settings(result),
        levels=exhibits["levels"].to_dict("records"),
        versions=exhibits["versions"].to_dict("records"),
    )


def _index_rows(result: smc.Result) -> Iterator[dict[str, str]]:
    of_weather = result.weather_interval
    for name, mean, low, high, _, unit in result.indices.itertuples():
        half = half_width(mean, low, high)
        row = {
            "name": name,
            "mean": rounded(mean, half),
            "unit": unit,
            "meaning": meaning(name),
            "phrase": phrase(name),
        }
        row["interval"], row["weather"] = span(low, high, half), ""
        if of_weather is not None:
            bounds = of_weather.loc[name].tolist()
            row["weather"] = " to ".join(rounded(own, half_width(mean, *bounds)) for own in bounds)
        yield row


def _worst_loads(result: smc.Result, indices: Sequence[str]) -> list[dict[str, Any]]:
    loads = (result.dataset.sel(load=name) for name in result._worst_loads[:_MOST_LOADS])
    return [
        {
            "name": load["load"].item(),
            "bus": load["load_bus"].item(),
            "customers": load["customers"].item(),
            "figures": [with_interval(*load["by_load"].sel(index=index).to_numpy()[:3]) for index in indices],
        }
        for load in loads
    ]


def _of_years(result: smc.Result, main: Sequence[str], limits: Limits) -> dict[str, Any]:
    kept, pictures, rows = result.dataset.sizes.get("year", 0), [], []
    for name, limit in (
        (name, limit)
        for name in dict.fromkeys([*main, *dict(limits)])
        for limit in dict.fromkeys(limit for own, limit in limits if own == name) or [None]
    ):
        label = f"Years by {name}" + f" against {limit}" * (limit is not None)
        missed = None if limit is None else missed_limit(result, name, limit)
        load = missed.load if missed else None
        if picture := svg(label, CARD_IN, plots.yearly_distribution, result, name, limit=limit, load=load):
            pictures.append(Picture(f"{name} at load {load}" if load else f"{name}: {meaning(name)}", picture))
            figures = [
                significant(bad_year(result, name, one_in, load), name == "ASAI") if kept >= one_in else ""
                for one_in in (2, 10, 100)
            ]
            figures += [number(limit), f"{missed.years_pct} %"] if missed and limit is not None else ["", ""]
            rows.append({"name": name, "unit": unit_of(result, name), "figures": figures})
    return {"kept_years": kept, "distributions": pictures, "yearly": rows, "has_limits": bool(limits)}


def _contributions(result: smc.Result, main: Sequence[str]) -> Iterator[Picture]:
    for scope in ("component", "cause", "wind_level"):
        for index in main[:2] if result.dataset.sizes.get(scope, 0) > 1 else ():
            title = f"{index} by {scope.replace('_', ' ')}"
            size = CARD_IN if scope == "component" else (CARD_IN[0], min(1.0 + 0.3 * result.dataset.sizes[scope], 3.2))
            yield Picture(title, svg(title, size, plots.contributions, result, scope, index))


def _storm(result: smc.Result) -> dict[str, Any] | None:
    if result._exhibits["storm"].empty:
        return None
    wide, narrow = (
        svg(f"The worst storm, {size[0]:g} in", size, plots.worst_storm, result) for size in (WIDE_IN, TALL_IN)
    )
    return {"story": storm_story(result), "wide": wide, "narrow": narrow}


def _settings(result: smc.Result) -> dict[str, list[tuple[str, str, bool]]]:
    sections = defaultdict(list)
    for address, value, is_given in result._exhibits["settings"].itertuples(index=False):
        section, _, key = address.partition(".")
        sections[section].append((key.removeprefix("*."), value, is_given))
    return sections
