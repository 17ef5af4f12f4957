# %% [markdown]
# # 1. One Markov component
#
# **Question.** A pump house has one old cable. It fails twice a year, and a repair takes 200 hours. For what share of
# the time is it down, and for how long must we watch it to find that out?

# %%
import matplotlib.pyplot as plt

from components import Component

cable = Component(failure_rate=2, repair_h=200)
life = cable.history(years=5000, seed=1)
print(life.head().round())

# %% [markdown]
# ## By hand
#
# The cable is up for 8,760 / λ = 4,380 hours on average, and then down for r = 200. So its unavailability is
# U = 200 / (4,380 + 200). The usual shortcut, λ r / 8,760, forgets that a cable which is down cannot fail.

# %%
by_hand = 200 / (4380 + 200)
down_so_far = (life["repaired_h"] - life["failed_h"]).cumsum() / life["repaired_h"]
simulated = down_so_far.iloc[-1]
print(f"Unavailability: {by_hand:.4f} by hand, {simulated:.4f} simulated, {2 * 200 / 8760:.4f} by the shortcut")

# %%
figure, (first_years, all_years) = plt.subplots(2, height_ratios=(1, 3), layout="constrained")
outages = [(failed_h / 8760, (repaired_h - failed_h) / 8760) for failed_h, repaired_h in life.to_numpy()]
first_years.broken_barh(outages, (0, 1))
first_years.set(xlim=(0, 10), yticks=[], xlabel="Year", title="When the cable is down")
all_years.semilogx(life["repaired_h"] / 8760, down_so_far, label="simulated")
all_years.axhline(by_hand, color="black", linestyle="--", label="by hand")
all_years.set(xlabel="Years watched", ylabel="Share of the time down")
all_years.legend()
plt.show()

# %% [markdown]
# Ten years of records say little about one component. That is why a simulation plays thousands.
#
# ## Exercise
#
# Make every repair last exactly 200 hours, with `repair_distribution="fixed"`. Before you run it: does U change? Does
# the curve settle sooner?
