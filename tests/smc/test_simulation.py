import numpy as np
import pytest
import xarray as xr

import smc
import studies
from components import Network
from tests.builders import complaints, device, line, load, one_line


@pytest.fixture(scope="module")
def ieee34():
    return studies.load("ieee34")


@pytest.fixture(scope="module")
def result(ieee34):
    return smc.simulate(ieee34, years=6_001, seed=7, threads=1)


def without_clock(result):
    return result.dataset.assign_attrs(seconds=0)


@pytest.mark.parametrize("threads", [2, 5])
def test_one_seed_gives_the_same_bits_on_any_threads(ieee34, result, threads):
    again = smc.simulate(ieee34, years=6_001, seed=7, threads=threads)
    xr.testing.assert_identical(without_clock(again), without_clock(result))


def test_years_are_keyed_by_seed(ieee34, result):
    assert smc.simulate(ieee34, years=300, seed=7).by("year").equals(result.by("year")[:300])
    assert not smc.simulate(ieee34, years=300, seed=8).by("year").equals(result.by("year")[:300])


def test_two_designs_meet_the_same_faults():
    first, second = (smc.simulate(studies.load("ieee34", case=c), years=2000).by("year") for c in ("D-3", "D-4"))
    assert np.corrcoef(first["SAIFI"], second["SAIFI"])[0, 1] > 0.9


def test_splits_add_up_to_the_totals(result):
    total = result.indices["mean"].drop(["CAIDI", "ASAI"])
    for scope in ("component", "wind_level", "cause"):
        assert result.by(scope)[total.index].sum().to_dict() == pytest.approx(total.to_dict(), rel=1e-10)
        assert result.by(scope)["faults"].sum() == pytest.approx(result.faults / result.years)
    assert result.by("year")[total.index].mean().to_dict() == pytest.approx(total.to_dict(), rel=1e-10)

    loads, customers = result.by("load"), result.dataset["customers"].to_numpy()
    weighted = (loads.mul(customers, axis=0).sum() / customers.sum()).to_dict() | {"ENS": loads["ENS"].sum()}
    for name, mean in total.drop("undetected").items():
        assert weighted[name] == pytest.approx(mean, rel=1e-10)
        assert result.by("feeder").loc["R802", name] == pytest.approx(mean, rel=1e-10)


@pytest.mark.parametrize(("name", "years"), [("textbook", 1000), pytest.param("rbts2", 5000, marks=pytest.mark.slow)])
def test_intervals_hold_the_true_value_95_times_in_100(name, years):
    study = studies.load(name, case="C")
    branches = study.network.branches
    fed_by = {branch.to_bus: branch for branch in branches}
    guarded = {device.branch for device in study.network.devices}

    def path(bus):
        return [fed_by[bus].name, *path(fed_by[bus].from_bus)] if bus in fed_by else []

    truth = {"SAIFI": 0, "SAIDI": 0}
    for own in study.network.loads:
        harmful = [b for b in branches if next(n for n in path(b.to_bus) if n in guarded) in path(own.bus)]
        up = np.prod([1 / (1 + b.failure_rate * b.repair_h / 8760) for b in harmful])
        share = own.customers / study.network.customers
        truth["SAIFI"] += share * up * sum(b.failure_rate for b in harmful)
        truth["SAIDI"] += share * 8760 * (1 - up)
    truth["CAIDI"] = truth["SAIDI"] / truth["SAIFI"]

    runs = [smc.simulate(study, years=years, seed=seed, threads=1).indices for seed in range(1000)]
    for index, value in truth.items():
        assert 930 <= sum(run.loc[index, "low"] <= value <= run.loc[index, "high"] for run in runs) <= 970, index


def test_standard_error_of_a_long_run_is_that_of_the_compound_poisson_process():
    result = smc.simulate(one_line(failure_rate=2, repair_h=0.01), years=1_000_000, seed=1)
    # The variance of a year is λ for the count and 2 λ r² for the hours. Some 2,000 batches know it to 1.6 %.
    expected = {"SAIFI": (1 / 2e6) ** 0.5, "SAIDI": (2 / 2e6) ** 0.5, "CAIDI": (1 / 2e6) ** 0.5}
    assert result.indices["beta"][list(expected)].to_dict() == pytest.approx(expected, rel=4 * 0.016)


def test_stops_at_the_precision():
    study = one_line(failure_rate=2, repair_h=1)
    result = smc.simulate(study, precision=0.005, seed=1)
    assert result.indices["beta"][["SAIFI", "SAIDI", "ENS"]].max() <= 0.005
    assert 0.9 * 40_000 < result.years < 1.35 * 40_000  # β² = 2 / (λ N) for the hours, and a block is N / 4 at most
    assert result.indices.equals(smc.simulate(study, years=result.years, seed=1).indices)
    assert smc.simulate(study, precision=0.005, seed=1, threads=5).years == result.years


def test_years_cap_the_precision_and_it_says_so():
    result = smc.simulate(one_line(failure_rate=2, repair_h=1), precision=1e-4, years=1000)
    assert result.years == 1000
    assert "was not reached for SAIFI, SAIDI and ENS" in result.warnings[-1]


def test_precision_ends_where_nothing_ever_happens():
    result = smc.simulate(one_line(failure_rate=0), precision=0.01)
    assert (result.faults, result.indices.loc["SAIFI", "mean"]) == (0, 0)
    assert result.absent["CAIDI"] == "nobody was interrupted"


def test_yearly_values_are_kept_up_to_a_cap():
    study = studies.load("textbook", changes={"simulation.kept_years": 300})
    assert smc.simulate(study, years=5000).by("year").index.tolist() == list(range(1, 301))


def test_interrupt_carries_the_estimate_so_far():
    def impatient(progress):
        if progress.years > 1000:
            raise KeyboardInterrupt

    study = studies.load("textbook")
    with pytest.raises(smc.Interrupted) as raised:
        smc.simulate(study, years=10**9, progress=impatient)
    partial = raised.value.result
    assert partial.indices.equals(smc.simulate(study, years=partial.years).indices)
    assert "interrupted" in partial.warnings[-1]


def test_index_that_the_data_cannot_give_is_absent():
    network = Network(
        branches=[line("s-a", failure_rate=1, repair_h=1)],
        loads=[load("a", None, average_kw=5)],
        devices=[device("B", "s-a")],
    )
    result = smc.simulate(smc.Study(network=network), years=1000)
    assert result.indices.index.tolist() == ["ENS"]
    assert result.absent["SAIFI"] == "no load has customers"
    assert smc.simulate(studies.load("rbts2"), years=10).absent["MAIFI"] == "no branch has a temporary_rate"


def test_bad_arguments():
    assert "No branch has a failure_rate" in complaints(smc.simulate, one_line())[0]
    assert len(complaints(smc.simulate, one_line(failure_rate=0), years=0, precision=2, threads=0, seed=-1)) == 4
