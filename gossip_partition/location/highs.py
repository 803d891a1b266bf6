"""Linear programs, with or without integers, by SciPy's HiGHS."""

from __future__ import annotations

import warnings
from typing import Any

from ..arrays import Array

SOLVER_FAULT = 4  # the status of `linprog` that is neither a solution nor a proof of none


def solve_milp(costs: Array, options: dict[str, Any] | None = None, **problem: Any) -> Any:
    """Call `linprog`. On Windows, the thread pool of older HiGHS can hang QGIS's worker at exit."""
    from scipy.optimize import OptimizeWarning, linprog  # which take long to import

    options = options or {}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", OptimizeWarning)  # SciPy passes the option on unchecked
        result = linprog(costs, **problem, options={"threads": 1, **options})
    if result.status == SOLVER_FAULT:  # HiGHS refuses the option if it already has a pool
        return linprog(costs, **problem, options=options)
    return result
