"""Sweeps: many runs of one study, on threads or on a Dask cluster, stored as they finish."""
