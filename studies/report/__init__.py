"""The report of a run, a comparison or a sweep: one page that needs no network."""
