"""Reading wind records, other series and outage logs from the files that people have."""
