"""From tallies to estimates with their intervals, labelled and stored."""
