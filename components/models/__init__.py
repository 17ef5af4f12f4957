"""Models made in other programs: reading OpenDSS and pandapower, and writing pandapower."""
