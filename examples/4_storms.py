# %% [markdown]
# # 4. Why storms matter, even when the mean rate does not change
#
# **Question.** A synthetic rural network has 20 faults a year and one crew, and a repair takes 4 hours. Now let one
# squall of ten minutes bring 40 % of those faults. There are no more of them, and none is harder to mend. What changes?

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import smc
import studies
from components import Branch, Device, Load, Network, Source
from weather import Wind, WindLevel, WindRecord

farms = [f"farm{number}" for number in range(2000)]
network = Network(
    sources=[Source(bus="town")],
    branches=[Branch(name=farm, from_bus="town", to_bus=farm, failure_rate=20 / 2000, repair_h=4) for farm in farms],
    devices=[Device(name=farm, branch=farm, kind="fuse") for farm in farms],
    loads=[Load(name=farm, bus=farm, customers=1) for farm in farms],
)
time = pd.date_range("2025-01-01", "2025-12-31 23:50", freq="10min")
wind = Wind(
    record=WindRecord(time, speed_m_s=np.where(time == "2025-03-01 12:00", 25, 3)),
    levels=[
        WindLevel(name="calm", from_m_s=0, failure_share_pct=60),
        WindLevel(name="squall", from_m_s=20, failure_share_pct=40),
    ],
)
steady = smc.Study(network=network, restoration=smc.Restoration(crews=1))
stormy = smc.Study(network=network, restoration=smc.Restoration(crews=1), wind=wind)
results = {"steady": smc.simulate(steady, years=20_000), "with a squall": smc.simulate(stormy, years=20_000)}
indices = pd.DataFrame({name: own.indices["mean"][["SAIFI", "SAIDI", "CAIDI"]] for name, own in results.items()})
print(indices.round(4))

# %% [markdown]
# ## By hand
#
# In steady weather the crew is busy for ρ = 20 × 4 / 8,760 of the time, and an outage lasts r / (1 − ρ), as in any such
# queue. The squall brings 8 faults at once on average. Each finds 8 / 2 others ahead of it, and so lasts five repairs.
# This leaves out the few calm faults that meet the squall's backlog.

# %%
by_hand = pd.Series({"steady": 4 / (1 - 20 * 4 / 8760), "with a squall": 0.6 * 4 + 0.4 * (1 + 8 / 2) * 4})
simulated = indices.loc["CAIDI"]
print(pd.DataFrame({"CAIDI by hand": by_hand, "simulated": simulated}).round(2))

# %%
figure, ax = plt.subplots(layout="constrained")
for name, result in results.items():
    ax.hist(60 * result.by("year")["SAIDI"], bins=np.linspace(0, 20, 81), alpha=0.7, label=name)
ax.set(xlabel="A year's SAIDI (minutes)", ylabel="Years")
ax.legend()
plt.show()

# %% [markdown]
# SAIFI stays, SAIDI more than doubles, and bad years get far worse. No method that takes one fault at a time sees this:

# %%
print(f"CAIDI by the analytic method, with the squall: {smc.analytic(stormy).indices['mean']['CAIDI']:.2f}")
with_two = smc.simulate(studies.change(stormy, {"restoration.crews": 2}), years=20_000)
print(f"Simulated, with a second crew: {with_two.indices['mean']['CAIDI']:.2f}")

# %% [markdown]
# ## Exercise
#
# How many crews bring CAIDI under 4.5 h? How many would the steady model have told you to hire?
