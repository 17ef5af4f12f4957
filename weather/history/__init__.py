"""A utility's outage log, and the wind's settings fitted to it."""
