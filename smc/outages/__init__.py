"""From a device that stays open to the last customer restored. Start at `repairs.py`."""
