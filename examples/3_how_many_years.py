# %% [markdown]
# # 3. How many years are enough?
#
# **Question.** A simulated index is the mean of a sample of years. How many must we play to know SAIDI with a standard
# error of 1 %, that is, to a precision β = 0.01?

# %%
import matplotlib.pyplot as plt
import pandas as pd

import smc
import studies
from studies import plots

study = studies.load("textbook", case="B")  # one breaker: every fault interrupts everyone
result = smc.simulate(study, years=100_000)
yearly_h = result.by("year")["SAIDI"]

# %% [markdown]
# ## By hand
#
# Faults come as Poisson processes: 0.8 a year that last r = 4 h on average, and 1.4 that last 2 h. A year's hours have
# the mean Σ λ r and, with exponential repairs, the variance Σ 2 λ r². The mean of N years has β = σ / (mean √N).

# %%
mean_h, deviation_h = 0.8 * 4 + 1.4 * 2, (2 * 0.8 * 4**2 + 2 * 1.4 * 2**2) ** 0.5
by_hand = pd.Series({"mean": mean_h, "deviation": deviation_h})
simulated = pd.Series({"mean": yearly_h.mean(), "deviation": yearly_h.std()})
print(pd.DataFrame({"by hand": by_hand, "simulated": simulated}).round(2))

for beta in (0.01, 0.001):
    needed, played = (deviation_h / mean_h / beta) ** 2, smc.simulate(study, precision=beta).years
    print(f"β = {beta}: {needed:,.0f} years by hand; the run stopped after the block that ends at {played:,}")

# %%
figure, (settling, spread) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
plots.convergence(result, "SAIDI", ax=settling)
plots.yearly_distribution(result, "SAIDI", ax=spread)
plt.show()

# %% [markdown]
# One more digit costs a hundred times the years. And however well the mean is known, single years stay as scattered as
# they are: a customer lives through those.
#
# ## Exercise
#
# How many years does β = 0.01 take for SAIFI? A Poisson count's variance equals its mean. To check, load the study with
# `changes={"simulation.precision_indices": ["SAIFI"]}`, or SAIDI decides when to stop. Then try
# `{"simulation.variance_reduction": "control"}`, and see how many years β = 0.001 takes.
