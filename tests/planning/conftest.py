import pandas as pd
import pytest


@pytest.fixture(scope="session")
def case_table(shared):
    return lambda name, **options: pd.read_csv(shared / "cases" / f"{name}.csv", **options)
