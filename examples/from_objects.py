"""A synthetic feeder built in Python: is it better to save the lateral's fuse, or to let it blow?"""

import smc
import studies
from components import Branch, Component, Device, Load, Network

transformer = Component(failure_rate=0.015, repair_h=200)
print(f"A transformer alone is available {transformer.availability:.5f} of the time.\n")

rates = {"failure_rate_per_km": 0.05, "temporary_rate_per_km": 0.2, "repair_h": 4}
network = Network(
    branches=[
        Branch(name="trunk", from_bus="substation", to_bus="village", length_km=8, **rates),
        Branch(name="lateral", from_bus="village", to_bus="farms", length_km=5, **rates),
    ],
    loads=[
        Load(name="village", bus="village", customers=400, average_kw=500),
        Load(name="farms", bus="farms", customers=40, average_kw=90),
    ],
    devices=[Device(name="R1", branch="trunk", kind="recloser"), Device(name="F1", branch="lateral", kind="fuse")],
)
study = smc.Study(network=network)

for coordination in ("fuse-blowing", "fuse-saving"):
    result = smc.simulate(studies.change(study, {"protection.coordination": coordination}), precision=0.005)
    print(coordination, result.by("load")[["SAIFI", "SAIDI", "MAIFI"]].round(2), "", sep="\n")
