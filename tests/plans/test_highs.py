"""HiGHS, beside a caller's own use of it."""

import highspy
import numpy as np

from smc.plans.algebra import Algebra


def test_programme_is_solved_between_runs_on_other_numbers_of_threads():
    def callers_run(threads):
        solver = highspy.Highs()
        solver.setOptionValue("output_flag", False)
        solver.setOptionValue("threads", threads)
        solver.addVar(0, 1)
        return solver.run()

    algebra = Algebra()
    algebra.between(1.5, [(1, algebra.flags(3), np.zeros(3, int))], 3, count=1)
    algebra.close()
    assert callers_run(2) == highspy.HighsStatus.kOk
    assert algebra.solved(np.ones(3), [], None, {}).bound == 2
    assert callers_run(3) == highspy.HighsStatus.kOk
