"""Where mobile generators wait: at the centre of the trips that they make from there."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from components.kernel import Floats, Integers, Records
from smc.engine.model import Model
from smc.fleet import MobileGenerator
from smc.outages.alone import Bench, by_nearest_device

_MOST_ROUNDS, _MOST_STEPS, _SETTLED_KM = 6, 500, 1e-7


class Trips(NamedTuple):
    rows: Records
    areas: Integers
    """The top zones of those that each takes, the highest first."""


def trips_of(bench: Bench) -> Trips:
    """Of its last play."""
    count, trucks = bench.outages.status["trips"][0], bench.outages.trucks
    return Trips(trucks.trips[:count], trucks.trip_areas[:count])


def bench_with_trips(model: Model, failures: Records) -> Bench:
    """Played once, with room for every trip."""
    room = 2 * len(model.fleet.units) * len(failures)
    while True:
        (bench := Bench(by_nearest_device(model), trips=room)).play(failures)
        if (needed := bench.outages.status["trips"][0]) <= room:
            return bench
        room = 2 * needed


def settle_depots(bench: Bench, rows: Sequence[MobileGenerator], play: Callable[[], object]) -> None:
    """Move the depots in the bench's model, which was last played with no travel to or from them.

    A trip that the repair would beat is dropped, which moves the depot again. The bench is left as last played.
    """
    units, stops = bench.model.fleet.units, bench.model.fleet.stops
    made = None
    for _ in range(_MOST_ROUNDS if any(row._finds_its_depot for row in rows) else 0):
        trips = trips_of(bench)
        if made == (made := (trips.rows["component"].tobytes(), trips.areas.tobytes())):
            return
        at = np.stack([stops[name][trips.areas[:, 0]] for name in ("x_km", "y_km")], axis=1)
        weights = trips.rows["rate"] * trips.rows["worth"]
        for number, row in enumerate(rows):
            if row._finds_its_depot and row.depot == "shared":
                units["x_km"][number], units["y_km"][number] = units["x_km"][0], units["y_km"][0]
            elif row._finds_its_depot and (own := trips.rows["unit"] == number).any():
                rule = weighted_median if row.depot == "median" else centroid
                units["x_km"][number], units["y_km"][number] = rule(at[own], weights[own])
        play()


def centroid(places: Floats, weights: Floats) -> Floats:
    """Rodrigues's rule, which makes the squares of the distances least."""
    return np.asarray(weights @ places / weights.sum())


def weighted_median(places: Floats, weights: Floats) -> Floats:
    """The point of least weighted distance: one of the places, by Kuhn's test, or else by Weiszfeld's iteration."""
    points, which = np.unique(places @ [1, 1j], return_inverse=True)
    weights = np.bincount(which, weights).astype(float)
    centre = weights @ points / weights.sum()
    for _ in range(_MOST_STEPS):
        nearest = np.abs(points - centre).argmin()
        away = points - points[nearest]
        if abs(weights @ (away / np.maximum(np.abs(away), _SETTLED_KM))) <= weights[nearest]:
            centre = points[nearest]
            break
        pulls = weights / np.maximum(np.abs(points - centre), _SETTLED_KM)
        before, centre = centre, pulls @ points / pulls.sum()
        if abs(centre - before) < _SETTLED_KM:
            break
    return np.array([centre.real, centre.imag])


def place_depots(model: Model, rows: Sequence[MobileGenerator], failures: Records) -> None:
    bench = bench_with_trips(model, failures)
    settle_depots(bench, rows, lambda: bench.play(failures))
    units, stops = model.fleet.units, model.fleet.stops
    # A unit that no lone fault needs still drives in a storm. It waits amid the load.
    amid = centroid(np.stack([stops.x_km, stops.y_km], axis=1), stops.worth + 1e-9)
    for number, row in enumerate(rows):
        if row._finds_its_depot and np.isnan(units.x_km[number]):
            units.x_km[number], units.y_km[number] = (
                units[["x_km", "y_km"]][0].tolist() if row.depot == "shared" else amid
            )
