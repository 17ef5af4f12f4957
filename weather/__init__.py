"""Wind: its records, its levels, and the hazard that it puts on overhead lines."""

import _feeder_smc

_feeder_smc.refuse_hidden_packages()

from weather.levels import WindLevel
from weather.record import WindRecord
from weather.synthetic import synthetic_wind
from weather.wind import Wind

__all__ = ["Wind", "WindLevel", "WindRecord", "synthetic_wind"]
