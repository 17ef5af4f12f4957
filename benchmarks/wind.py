"""What wind costs: reading its record, and following it."""

import os
import tempfile
from itertools import count
from pathlib import Path

import pandas as pd

import smc
import studies
import weather
from benchmarks.timing import best_rates, compared


def reading_against_pandas(pattern):
    record, touches = weather.synthetic_wind(), count(1)
    table = pd.DataFrame({"time": record.time, "speed_m_s": record.speed_m_s.round(2)})[:525_888]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "wind.csv"
        table.to_csv(path, index=False, date_format=pattern)

        def ours():
            os.utime(path, (0, next(touches)))  # or the record would be remembered
            return len(weather.read_wind(path).time)

        ours, bare = best_rates(ours, lambda: len(pd.read_csv(path, parse_dates=["time"])))
    work = f"Ten years of 10-minute CSV as {pattern}, rows a second"
    return compared(work, ours, "pandas.read_csv", bare, bare / ours, most=3)


def faults_with_wind_against_none(name, case, years, minutes, **curve):
    synthetic, every = weather.synthetic_wind(), minutes // 10
    still = studies.load(name, case=case)
    record = weather.WindRecord(synthetic.time[::every], synthetic.speed_m_s[::every])
    windy = still.model_copy(update={"wind": weather.Wind(record=record, **curve)})
    ours, plain = best_rates(*(lambda s=s: smc.simulate(s, years=years, threads=1).faults for s in (windy, still)))
    work = f"{name} {case} with {minutes}-minute wind{' and a smooth curve' * bool(curve)}, faults a second"
    return compared(work, ours, "no wind", plain, plain / ours, most=2)
