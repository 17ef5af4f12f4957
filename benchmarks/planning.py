"""The planning searches, in CPU time. From the checkout: python -m benchmarks.planning"""

import time

import studies
from benchmarks.set_up import FEEDER
from studies.planning.recloser_costs import NO_LIMIT, feeders_of
from studies.planning.recloser_search import by_programme, by_trying_all


def seconds(work, rounds):
    """The least, and the last outcome."""
    times = []
    for _ in range(rounds):
        start, outcome = time.process_time(), work()
        times.append(time.process_time() - start)
    return min(times), outcome


def programme_against_trying_all():
    study = studies.load("blocks167")
    tabling_s, feeder = seconds(lambda: feeders_of(study, range(1, 167), 3, NO_LIMIT)["SAIFI"], 5)
    by_trying_all(feeder, 1)
    (quick_s, found), (slow_s, tried) = (
        seconds(lambda: by_programme(feeder, 4), 20),
        seconds(lambda: by_trying_all(feeder, 4), 1),
    )
    assert found == tried
    yield "167 blocks, 4 reclosers: the programme", quick_s, "our exhaustive search", slow_s, "1,000 or more"
    yield (
        "The same, each with the table of costs that both read",
        quick_s + tabling_s,
        "that search",
        slow_s + tabling_s,
        "none",
    )


def placing_against_importing():
    def imported():
        return studies.load(FEEDER / "Master.dss", changes={"defaults.protection": True})

    runs = []
    for _ in range(3):
        importing_s, study = seconds(imported, 1)
        whole_s, advice = seconds(lambda own=study: studies.place_reclosers(own, 10, years=0), 1)
        runs.append((importing_s, whole_s, advice.seconds))
    importing_s, whole_s, search_s = map(min, zip(*runs, strict=True))
    yield "IEEE 8500, 10 reclosers for SAIFI: the search and its check", search_s, "importing it", importing_s, "over 1"
    yield "The same, with all of the advice but its simulation", whole_s, "importing it", importing_s, "none"


def switches_of_pea51():
    study, quick = studies.load("pea51"), {"front": 0, "years": 0}
    for name, options, rounds in (
        ("the exact programme", {}, 3),
        ("500 individuals, 200 generations", {"method": "genetic", "population": 500, "generations": 200}, 1),
    ):
        own_s, advice = seconds(lambda options=options: studies.place_switches(study, **options, **quick), rounds)
        work = f"PEA-51, {name}: {advice.costs['after']['total']:,.0f} a year"
        yield work, own_s, "the thesis's genetic search, on its machine", 50.7, "none"


if __name__ == "__main__":
    print("| Work | Seconds | Against | Its seconds | Times as fast | Target |\n|---|---|---|---|---|---|")
    for rows in (programme_against_trying_all, *[placing_against_importing] * FEEDER.exists(), switches_of_pea51):
        for work, ours, peer, theirs, target in rows():
            ratio = f"{theirs / ours:,.{int(theirs < 100 * ours)}f}"
            print(f"| {work} | {ours:.2g} | {peer} | {theirs:.3g} | {ratio} | {target} |", flush=True)
