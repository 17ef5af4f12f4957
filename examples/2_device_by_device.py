# %% [markdown]
# # 2. The textbook feeder, device by device
#
# **Question.** What does each kind of device buy? Billinton and Allan's feeder has a trunk of four sections, and a load
# on a lateral after each. We add fuses, then disconnectors, then a tie to a second source.
#
# ```text
# source ── S1 ──┬── S2 ──┬── S3 ──┬── S4 ──┬─ ─ tie
#               LPA      LPB      LPC      LPD
# ```

# %%
import matplotlib.pyplot as plt
import pandas as pd

import smc
import studies

cases = {"breaker only": "B", "+ fuses": "C", "+ disconnectors": "G", "+ tie": "A"}
results = {step: smc.simulate(studies.load("textbook", case=case), years=200_000) for step, case in cases.items()}
print(pd.DataFrame({step: result.indices["mean"][["SAIFI", "SAIDI"]] for step, result in results.items()}).round(2))

# %% [markdown]
# ## By hand
#
# Take load LPB. The sections fail 0.2, 0.1, 0.3 and 0.2 times a year, for 4 h. The laterals fail 1.4 times in all, its
# own 0.6 times, for 2 h. Switching takes 0.5 h. Its hours out are the sum of rate × duration over all that can stop it.

# %%
by_hand = pd.Series(
    {
        "breaker only": 0.8 * 4 + 1.4 * 2,  # every fault
        "+ fuses": 0.8 * 4 + 0.6 * 2,  # no longer the other laterals
        "+ disconnectors": 0.3 * 4 + 0.5 * 0.5 + 0.6 * 2,  # S3 and S4 are switched away
        "+ tie": 0.1 * 4 + 0.7 * 0.5 + 0.6 * 2,  # and so is S1
    }
)
hours = pd.DataFrame({step: result.by("load")["SAIDI"] for step, result in results.items()})
simulated = hours.loc["LPB"]
print(pd.DataFrame({"LPB by hand": by_hand, "simulated": simulated}).round(2))

# %%
ax = hours.plot.bar(rot=0, xlabel="Load, from the source outwards", ylabel="Hours out a year", ylim=(0, 7.5))
ax.legend(ncols=4, fontsize="small")
plt.show()

# %% [markdown]
# Fuses prevent interruptions; switches only shorten them. Disconnectors help those near the source, and a tie those far
# from it.
#
# ## Exercise
#
# In case H a fuse clears only 90 % of its faults, and the breaker the rest. Work out how often LPB is interrupted, and
# check it with `smc.simulate(studies.load("textbook", case="H")).by("load")["SAIFI"]`.
