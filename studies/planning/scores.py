"""Ranking pairs of switches by their weighted gains (Daza 2010, section 5.3), and how firm the winner is."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from components import InputError
from studies.planning.advice import checked_weights, index_name

COST = "cost"


def rank_gains(gains: pd.DataFrame, weights: Mapping[str, float]) -> pd.DataFrame:
    """From the best down. `gains` has the columns `switch`, `tie`, and one for each criterion that has a weight.

    Each gain is divided by its criterion's highest, and the lowest `cost` by each cost: these are `NAME_share`. Their
    weighted sum is the `score`. A switch keeps its best tie or, of equals, its first.
    """
    if not (isinstance(gains, pd.DataFrame) and {"switch", "tie"} <= {*gains}):
        raise InputError("Gains are a DataFrame with the columns switch and tie, and one for each criterion. Give one.")
    weights = getattr(weights, "weights", weights)  # what studies.weigh_criteria gives
    table = gains.rename(columns=lambda name: name if name in ("switch", "tie") else index_name(name))
    weights = checked_weights(weights, [str(name) for name in table.select_dtypes("number")], {})
    if table[list(weights)].isna().any(axis=None) or (COST in weights and (table[COST] <= 0).any()):
        raise InputError("A gain is missing, or a cost is not over 0. Give every pair its figures.")
    for name in weights:
        own = table[name]
        table[f"{name}_share"] = own.min() / own if name == COST else own / own.max() if own.max() > 0 else 0.0
    table["score"] = sum(weight * table[f"{name}_share"] for name, weight in weights.items())
    ranked = table.iloc[np.argsort(-table["score"].round(12).to_numpy(), kind="stable")].drop_duplicates("switch")
    return ranked.set_axis(pd.RangeIndex(1, len(ranked) + 1, name="rank"))


def weight_margins(ranked: pd.DataFrame, weights: Mapping[str, float]) -> pd.DataFrame:
    """By criterion: its `weight`; from `low` to `high`, where the winner stays while the others keep their ratios; and
    who wins `below` and `above` that. Scores are straight lines in one weight, so these are where two cross.
    """
    rows = {}
    for name, weight in weights.items() if len(weights) > 1 and len(ranked) else ():
        at_one = ranked[f"{name}_share"].to_numpy()
        at_zero = (ranked["score"].to_numpy() - weight * at_one) / (1 - weight)
        lead, slope = at_zero[0] - at_zero, (at_one[0] - at_one) - (at_zero[0] - at_zero)
        crossing = -lead / np.where(np.abs(slope) > 1e-12, slope, np.nan)
        low, high = np.where(slope > 1e-12, crossing, 0), np.where(slope < -1e-12, crossing, 1)
        below, above = ranked["switch"].iloc[low.argmax()], ranked["switch"].iloc[high.argmin()]
        rows[name] = (
            weight,
            low.max(),
            high.min(),
            below if low.max() > 1e-9 else None,
            above if high.min() < 1 - 1e-9 else None,
        )
    return pd.DataFrame(
        rows.values(), pd.Index(list(rows), name="criterion"), ["weight", "low", "high", "below", "above"]
    )
