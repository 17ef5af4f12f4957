# %% [markdown]
# # 8. Where to put the next recloser
#
# **Question.** A synthetic feeder has a breaker and ten like sections, with 100 customers after each. Where does one
# recloser do the most for SAIFI? And what is each further one worth?

# %%
import matplotlib.pyplot as plt
import pandas as pd

import smc
import studies
from components import Branch, Device, Load, Network
from studies import plots

sections = range(1, 11)
network = Network(
    branches=[
        Branch(name=f"S{n}", from_bus=f"B{n - 1}", to_bus=f"B{n}", failure_rate=0.2, repair_h=4) for n in sections
    ],
    loads=[Load(name=f"L{n}", bus=f"B{n}", customers=100) for n in sections],
    devices=[Device(name="breaker", branch="S1", kind="breaker")],
)
study = smc.Study(network=network)


def saifi_with_recloser(section):
    changed = studies.change(study, {"devices.R.add": {"kind": "recloser", "branch": f"S{section}"}})
    return smc.simulate(changed, years=100_000).indices["mean"]["SAIFI"]


simulated = pd.Series({section: saifi_with_recloser(section) for section in sections[1:]})

# %% [markdown]
# ## By hand
#
# With the breaker alone, everyone meets all 2 faults a year. A recloser shields the customers *above* it from the
# faults *below* it. At the start of section n, those are (n − 1) / 10 of the customers, and 0.2 (11 − n) faults.

# %%
by_hand = pd.Series({n: 2 - (n - 1) / 10 * 0.2 * (11 - n) for n in sections[1:]})
print(pd.DataFrame({"SAIFI by hand": by_hand, "simulated": simulated}).rename_axis("section").round(2))

# %% [markdown]
# Trying every site will not do for several reclosers on a real feeder. `place_reclosers` finds the best set exactly.

# %%
advice = studies.place_reclosers(study, 5, "SAIFI")
print(advice.by_count)

figure, (one, several) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
one.plot(by_hand, color="black", linestyle="--", label="by hand")
one.plot(simulated, "o", label="simulated")
one.set(xlabel="Section with the one recloser", ylabel="SAIFI (1/yr)")
one.legend()
plots.gain_by_count(advice, ax=several)
plt.show()

# %% [markdown]
# The first recloser belongs in the middle, and takes a quarter off SAIFI. The second moves it, and gains a third as
# much.
#
# ## Exercise
#
# Give load L2 a town's 2,000 customers. Where does the recloser go now? Then try a feeder with branches:
# `smc place reclosers blocks167 --count 4`.
