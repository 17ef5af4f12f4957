"""The event loop, and all that it draws and counts. Start at `loop.py`."""
