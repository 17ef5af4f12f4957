"""Weights from experts' judgements of pairs: Saaty's analytic hierarchy process, as Daza (2010) applies it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd

from components import InputError
from components.errors import listing
from components.kernel import Floats
from studies.planning.judgements import MOST_CRITERIA, matrices_of

Method = Literal["eigenvector", "row-sum"]
GROUP = "group"
_RANDOM_INDEX = (0.52, 0.89, 1.11, 1.25, 1.35, 1.40, 1.45, 1.49, 1.52, 1.54, 1.56, 1.58, 1.59)
"""For 3 criteria and more."""
_MOST_INCONSISTENCY = {3: 0.05, 4: 0.08}
assert len(_RANDOM_INDEX) + 2 == MOST_CRITERIA


@dataclass(frozen=True, eq=False)
class Priorities:
    weights: dict[str, float]
    """Of the experts together."""
    experts: pd.DataFrame
    """For each, and for their `group`: the weight and `lambda_` of each criterion, `lambda_max`, `consistency_index`,
    `consistency_ratio` and `is_consistent`."""
    warnings: tuple[str, ...]


def weigh_criteria(
    judgements: Mapping[str, Any] | str | Path,
    method: Method = "eigenvector",
    *,
    criteria: Sequence[str] = ("SAIDI", "SAIFI", "ENS"),
    consistent_only: bool = False,
) -> Priorities:
    """From a table's file, or by expert: `{"SAIDI/SAIFI": 3, ...}`, a DataFrame, or a matrix over the `criteria`.

    Experts are merged by the geometric mean of their matrices. `row-sum` is the dissertation's shortcut, which
    overstates inconsistency.
    """
    if method not in get_args(Method):
        raise InputError(f'There is no method "{method}". Choose {listing(get_args(Method), last="or")}.')
    names, matrices = matrices_of(judgements, criteria)
    rows = {expert: _assessed(matrix, names, method) for expert, matrix in matrices.items()}
    doubtful = [expert for expert, row in rows.items() if not row["is_consistent"]]
    counted = [matrix for expert, matrix in matrices.items() if not (consistent_only and expert in doubtful)]
    if not counted:
        raise InputError("No expert's judgements are consistent, so none is left. Have them judged again.")
    group, warnings = _assessed(np.exp(np.log(counted).mean(axis=0)), names, method), []
    if doubtful:
        ratios = listing(f"{expert} ({rows[expert]['consistency_ratio']:.3f})" for expert in doubtful)
        outcome = (
            "They are left out."
            if consistent_only
            else "They count all the same, unless only the consistent are asked for."
        )
        warnings.append(f"The consistency ratio of {ratios} is over {_limit(len(names)):g}. {outcome}")
    table = pd.DataFrame([*rows.values(), group], pd.Index([*rows, GROUP], name="expert"))
    return Priorities({name: float(group[name]) for name in names}, table, tuple(warnings))


def _limit(criteria: int) -> float:
    return _MOST_INCONSISTENCY.get(criteria, 0.1)


def _assessed(matrix: Floats, names: Sequence[str], method: Method) -> dict[str, Any]:
    size, weights = len(names), matrix.sum(axis=1)
    if method == "eigenvector":
        values, vectors = np.linalg.eig(matrix)
        weights = np.abs(vectors[:, values.real.argmax()])
    weights, lambdas = weights / weights.sum(), matrix @ weights / weights
    index = max(lambdas.max() - size, 0.0) / (size - 1) if size > 2 else 0.0
    ratio = index / _RANDOM_INDEX[size - 3] if size > 2 else 0.0
    row: dict[str, Any] = dict(zip(names, weights, strict=True))
    row |= {f"lambda_{name}": own for name, own in zip(names, lambdas, strict=True)} | {"lambda_max": lambdas.max()}
    return row | {"consistency_index": index, "consistency_ratio": ratio, "is_consistent": bool(ratio <= _limit(size))}
