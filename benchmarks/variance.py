"""The time to reach β = 0.1 % on SAIDI, with each kind of variance reduction. It includes setting the controls up."""

import smc
import studies
from benchmarks.timing import best_rates, figure

HEADINGS = ("Study", "Variance reduction", "Years", "Seconds", "Times as fast", "Target")
WATCHED = {"simulation.precision_indices": ["SAIDI"]}


def rows():
    for title, name, case, kinds, target in (
        ("RBTS Bus 2 C", "rbts2", "C", ("none", "control"), 10),
        ("RBTS Bus 2 E", "rbts2", "E", ("none", "control"), 10),
        ("IEEE 34 with wind", "ieee34", None, ("none", "strata", "control", "both"), 2),
    ):
        for kind in kinds:
            study, years = studies.load(name, case=case, changes=WATCHED | {"simulation.variance_reduction": kind}), []

            def run(study=study, years=years):
                years.append(smc.simulate(study.model_copy(), precision=0.001, threads=1).years)
                return 1

            (rate,) = best_rates(run, rounds=2 if name == "ieee34" else 5)
            if kind == "none":
                plain = rate
            aim = f"{target} or more{' (missed)' * (rate / plain < target)}" if kind == kinds[-1] else ""
            yield title * (kind == "none"), kind, f"{years[0]:,}", figure(1 / rate), figure(rate / plain), aim
