# %% [markdown]
# # 5. Fuse saving against fuse blowing
#
# **Question.** Four faults in five on an overhead line go away once the current stops. A recloser can open fast and
# save a lateral's fuse, but then everyone blinks. Who gains, and who pays? The feeder is synthetic.
#
# ```text
# substation ─ recloser ── 8 km ── village ─ fuse ── 5 km ── farms
# ```

# %%
import matplotlib.pyplot as plt
import pandas as pd

import smc
import studies
from components import Branch, Device, Load, Network

rates = {"failure_rate_per_km": 0.05, "temporary_rate_per_km": 0.2, "repair_h": 4}
network = Network(
    branches=[
        Branch(name="trunk", from_bus="substation", to_bus="village", length_km=8, **rates),
        Branch(name="lateral", from_bus="village", to_bus="farms", length_km=5, **rates),
    ],
    loads=[Load(name="village", bus="village", customers=400), Load(name="farms", bus="farms", customers=40)],
    devices=[Device(name="R1", branch="trunk", kind="recloser"), Device(name="F1", branch="lateral", kind="fuse")],
)
study = smc.Study(network=network)
blowing, saving = (
    smc.simulate(studies.change(study, {"protection.coordination": coordination}), years=200_000).by("load")
    for coordination in ("fuse-blowing", "fuse-saving")
)

# %% [markdown]
# ## By hand
#
# The trunk has 0.4 permanent and 1.6 temporary faults a year, and the lateral 0.25 and 1. With fuse blowing, each fault
# on the lateral is an outage for the farms, and the village sees none of them. With fuse saving, only the permanent
# ones are outages, and the village blinks for all of them. MAIFIe counts the faults that blink a customer.

# %%
rows = ["blowing", "saving"]
by_hand = pd.DataFrame({"farms' SAIFI": [0.4 + 1.25, 0.4 + 0.25], "village's MAIFIe": [1.6, 1.6 + 1.25]}, rows)
simulated = pd.DataFrame(
    [(loads["SAIFI"]["farms"], loads["MAIFIe"]["village"]) for loads in (blowing, saving)], rows, by_hand.columns
)
print(pd.concat({"by hand": by_hand, "simulated": simulated}, axis="columns").round(2))

# %%
figure, axes = plt.subplots(1, 2, sharey=True, figsize=(8, 4), layout="constrained")
for ax, index, title in zip(axes, ("SAIFI", "MAIFIe"), ("Outages", "Faults that blink"), strict=True):
    both = pd.DataFrame({"fuse blowing": blowing[index], "fuse saving": saving[index]})
    both.plot.bar(ax=ax, rot=0, xlabel="", ylabel="For each customer and year", title=title, legend=ax is axes[0])
plt.show()

# %% [markdown]
# Fuse saving spares 40 customers an outage a year, and gives 400 of them 1.25 more blinks.
#
# ## Exercise
#
# For how many blinks is one outage a fair trade here? Real devices follow their curves, not a policy: run
# `smc coordination ieee34 --case A-3`, and find the fuses that the recloser is too slow to save.
