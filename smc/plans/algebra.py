"""A mixed-integer programme written in arrays, a family of variables or constraints at a time, and solved by HiGHS."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from components.extras import require
from components.kernel import Floats, Integers

Term: TypeAlias = tuple[ArrayLike, Integers] | tuple[ArrayLike, Integers, Integers]
"""Coefficients and their variables: one for each row of a family, or else with the row that each belongs to."""
Bounds: TypeAlias = Sequence[tuple[Integers, ArrayLike, ArrayLike]]
WITHOUT_PRESOLVE = {"presolve": "off"}
"""For a second opinion. Where lines have little impedance, HiGHS can cut off solutions, most often in its presolve."""


class Solution(NamedTuple):
    values: Floats | None
    bound: float
    """No solution costs less. Infinite if there is none."""


class Algebra:
    def __init__(self) -> None:
        self._columns: list[Floats] = []
        self._rows: list[Floats] = []
        self._entries: list[tuple[Any, ...]] = []
        self._size = self._count = 0

    def variables(
        self, count: int, low: ArrayLike = 0.0, high: ArrayLike = math.inf, *, is_whole: bool = False
    ) -> Integers:
        self._columns.append(np.stack(np.broadcast_arrays(low, high, is_whole, np.zeros(count))[:3]).astype(float))
        self._size += count
        return np.arange(self._size - count, self._size)

    def flags(self, count: int, low: ArrayLike = 0.0, high: ArrayLike = 1.0) -> Integers:
        return self.variables(count, low, high, is_whole=True)

    def between(self, low: ArrayLike, terms: Sequence[Term], high: ArrayLike, count: int | None = None) -> None:
        count = len(terms[0][1]) if count is None else count
        for coefficients, variables, *rows in terms:
            own = rows[0] if rows else np.arange(count)
            self._entries.append(np.broadcast_arrays(coefficients, self._count + own, variables))
        self._rows.append(np.stack(np.broadcast_arrays(low, high, np.zeros(count))[:2]).astype(float))
        self._count += count

    def at_most(self, terms: Sequence[Term], high: ArrayLike = 0.0, count: int | None = None) -> None:
        self.between(-math.inf, terms, high, count)

    def equal(self, terms: Sequence[Term], value: ArrayLike = 0.0, count: int | None = None) -> None:
        self.between(value, terms, value, count)

    def sum_of(self, terms: Sequence[Term]) -> Floats:
        """As a cost for each variable."""
        costs = np.zeros(self._size)
        for coefficients, variables, *_ in terms:
            np.add.at(costs, variables, np.asarray(coefficients, float))
        return costs

    def close(self) -> None:
        from scipy.sparse import coo_array  # slow to import

        values, rows, columns = (
            np.concatenate([np.ravel(own) for own in part]) for part in zip(*self._entries, strict=True)
        )
        self._matrix = coo_array((values.astype(float), (rows, columns)), (self._count, self._size)).tocsc()
        self._matrix.data[np.abs(self._matrix.data) < 1e-9] = 0
        self._matrix.eliminate_zeros()

    def solved(self, costs: Floats, bounds: Bounds, start: Floats | None, options: Mapping[str, Any]) -> Solution:
        """`bounds` narrow those of some variables, and `options` are HiGHS's."""
        highspy = require("highspy")
        low, high, is_whole = np.concatenate(self._columns, axis=1)
        for variables, least, most in bounds:
            low[variables], high[variables] = np.maximum(low[variables], least), np.minimum(high[variables], most)
        if (low > high + 1e-9).any():
            return Solution(None, math.inf)
        solver, matrix, is_whole = highspy.Highs(), self._matrix, is_whole * (low < high)
        for name, value in {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0, **options}.items():
            solver.setOptionValue(name, value)
        shape = (
            self._size,
            self._count,
            matrix.nnz,
            int(highspy.MatrixFormat.kColwise),
            int(highspy.ObjSense.kMinimize),
            0.0,
        )
        rows, entries = np.concatenate(self._rows, axis=1), (matrix.indptr, matrix.indices, matrix.data)
        solver.passModel(*shape, costs, low, high, *rows, *entries, is_whole.astype(np.int32))
        if start is not None and is_whole.any():
            solver.setSolution(self._size, np.arange(self._size, dtype=np.int32), start)
        # HiGHS keeps the threads of its first run, and refuses a later one that asks for another number.
        highspy.Highs.resetGlobalScheduler(True)
        solver.run()
        highspy.Highs.resetGlobalScheduler(True)
        status, facts, kinds = solver.getModelStatus(), solver.getInfo(), highspy.HighsModelStatus
        if status in (kinds.kInfeasible, kinds.kUnboundedOrInfeasible):
            if "presolve" not in options:
                return self.solved(costs, bounds, start, {**options, **WITHOUT_PRESOLVE})
            return Solution(None, math.inf)
        is_feasible = facts.primal_solution_status == highspy.kSolutionStatusFeasible
        known = (
            facts.mip_dual_bound
            if is_whole.any()
            else facts.objective_function_value
            if status == kinds.kOptimal
            else -math.inf
        )
        return Solution(np.array(solver.getSolution().col_value) if is_feasible else None, known)
