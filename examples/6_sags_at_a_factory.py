# %% [markdown]
# # 6. Sags at a factory
#
# **Question.** A factory is fed straight from the substation's busbar, and never loses supply. Yet its drives trip when
# the voltage falls under 70 %. How often is that, with a synthetic rural line of 30 km on the same busbar?

# %%
import matplotlib.pyplot as plt
import pandas as pd

import smc
from components import Branch, Device, LineCode, Load, Network, Source
from protection import Faults, Voltage

thresholds_pct = [30, 40, 50, 60, 70, 80]
ohms_per_km = {"r1_ohm_per_km": 0.1, "x1_ohm_per_km": 0.4, "r0_ohm_per_km": 0.3, "x0_ohm_per_km": 1.2}
rates = {"temporary_rate_per_km": 0.5, "repair_h": 4}
network = Network(
    sources=[Source(bus="busbar", kv=13.8, r1_ohm=0.5, x1_ohm=2, r0_ohm=0.5, x0_ohm=2)],
    line_codes=[LineCode(name="overhead", **ohms_per_km)],
    branches=[Branch(name="rural", from_bus="busbar", to_bus="end", length_km=30, line_code="overhead", **rates)],
    devices=[Device(name="R1", branch="rural", kind="recloser", pickup_a=100)],
    loads=[Load(name="factory", bus="busbar", customers=1, average_kw=10)],
)
other_types = ("phase_ground_pct", "two_phase_pct", "two_phase_ground_pct", "three_phase_ground_pct")
faults = Faults(three_phase_pct=100, **dict.fromkeys(other_types, 0), cleared_by_opening_pct=[100])
study = smc.Study(network=network, faults=faults, voltage=Voltage(thresholds_pct=thresholds_pct))
factory = smc.simulate(study, years=20_000).by("load").loc["factory"]

# %% [markdown]
# ## By hand
#
# A three-phase fault x km out makes a voltage divider: the busbar keeps V = z x / (Zs + z x). The source's Zs equals
# 5 km of the line, so all faults within the *critical distance*, 5 V / (1 − V) km, bring it under V. Each km has 0.5
# faults a year.

# %%
by_hand = pd.Series({pct: 0.5 * 5 * pct / (100 - pct) for pct in thresholds_pct})
simulated = pd.Series({pct: factory[f"SARFI{pct}"] for pct in thresholds_pct})
print(pd.DataFrame({"sags by hand": by_hand, "simulated": simulated}).rename_axis("under, %").round(2))

# %%
figure, ax = plt.subplots(layout="constrained")
ax.plot(by_hand, color="black", linestyle="--", label="critical distance")
ax.plot(simulated, "o", label="simulated")
ax.set(xlabel="Voltage at which the drives trip (%)", ylabel="Trips a year", ylim=0)
ax.legend()
plt.show()

# %% [markdown]
# The factory stops six times a year for faults on a line that does not feed it. Drives that ride through to 50 % would
# spare it over half of those.
#
# ## Exercise
#
# Most faults are from one phase to ground, through a resistance. Take `faults=faults` out of the study, to get the
# usual mix. Why does SARFI70 fall? What does a source with half the impedance do?
