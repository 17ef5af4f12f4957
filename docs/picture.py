"""Draw the picture of the README: python docs/picture.py"""

from pathlib import Path

from matplotlib import pyplot

import smc
import studies
from studies import plots

result = smc.simulate(studies.load("ieee34"))
figure, (feeder, years) = pyplot.subplots(1, 2, figsize=(13, 4), width_ratios=(2, 1), layout="constrained")
plots.feeder_map(result, "SAIDI", ax=feeder)
plots.yearly_distribution(result, "SAIDI", ax=years)
figure.savefig(Path(__file__).with_name("ieee34.png"), dpi=95)
