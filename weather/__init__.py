"""Wind and other causes of faults: their records, and the hazard that they put on a network."""

import _feeder_smc

_feeder_smc.refuse_hidden_packages()

from weather.causes import Cause
from weather.levels import WindLevel
from weather.readers.reading import read_wind
from weather.record import WindRecord
from weather.synthetic import synthetic_wind
from weather.wind import Wind, WindRegion

__all__ = ["Cause", "Wind", "WindLevel", "WindRecord", "WindRegion", "read_wind", "synthetic_wind"]
