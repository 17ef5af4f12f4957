# %% [markdown]
# # 7. A sweep
#
# **Question.** On the textbook feeder, which takes more off SAIDI: faster switching, or faster repairs? A sweep runs a
# study at each combination of some values.

# %%
import matplotlib.pyplot as plt
import numpy as np

import studies
from studies import plots

switching_h, repair_h = np.array([0.25, 0.5, 1, 1.5]), np.array([2, 4, 6])
vary = {"devices.*.switching_h": switching_h.tolist(), "branches.S?.repair_h": repair_h.tolist()}
swept = studies.sweep("textbook", vary, years=200_000)
simulated = swept["SAIDI"].to_pandas()
print(simulated.round(2))

# %% [markdown]
# ## By hand
#
# With a tie, a load waits for a repair only after a fault on its own section of the trunk or its own lateral. After one
# on any other section, it waits for the switching. So SAIDI is a straight line in both times.

# %%
share = np.array([1000, 800, 700, 500]) / 3000  # of the customers, at each load
own_section, own_lateral = share @ [0.2, 0.1, 0.3, 0.2], share @ [0.2, 0.6, 0.4, 0.2]
other_sections = 0.8 - own_section
by_hand = other_sections * switching_h[:, None] + own_section * repair_h + own_lateral * 2
print(by_hand.round(2))
print(f"An hour of switching is worth {other_sections:.2f} h of SAIDI, and an hour of repair {own_section:.2f} h.")

# %%
ax = plots.sweep_lines(swept, "SAIDI", "devices.*.switching_h", by="branches.S?.repair_h")
ax.plot(switching_h, by_hand, "k+", markersize=14)
ax.set_title("The crosses are by hand", loc="left")
plt.show()

# %% [markdown]
# An hour gained in switching is worth three in repair. All points met the same faults, which is why the lines are
# straighter than their intervals would allow.
#
# ## Exercise
#
# Sweep case G, which has no tie, with `case="G"`. Predict the two slopes first. Which time matters more now?
