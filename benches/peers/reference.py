"""F* for a problem: a tight solve, accepted only with a duality gap to prove it."""

import numpy as np
from scipy.optimize import Bounds, minimize

from entrants import ENTRANTS
from outcomes import OutcomeProblem
from problem import Array, Problem
from races import entrants_of
from workloads import Workload

# The share of a row's target that the uncertainty of F* may take.
GAP_SHARE = 0.01


def certified_optima(workload: Workload, problem: Problem) -> Array:
    """F* at each lambda."""
    if problem.has_intercept or isinstance(problem, OutcomeProblem):
        # rnbpg's own gap vouches for this. A peer that ends far below it is reported as failed.
        tight = entrants_of(workload)["rnbpg"].prepare(problem)(GAP_SHARE**2 * workload.target)
        return problem.objectives(tight.coefficients)
    solution = problem.known_solution
    if solution is None:
        solution = _tight_solution(problem)
    upper = problem.objectives(solution)
    lower = _hinge_bound(problem) if problem.loss == "hinge" else problem.lower_bounds(solution)
    # A gap below zero would show a mistake in either formula, so it fails too.
    gap = np.max(np.abs(upper - lower) / (upper if workload.relative else 1))
    if not gap <= GAP_SHARE * workload.target:
        raise RuntimeError(f"{workload.name}: the reference solve left a duality gap of {gap:.1e}")
    return upper


def _tight_solution(problem: Problem) -> Array:
    if problem.is_svm:
        solver, tolerance = "scikit-learn", 1e-7
    elif problem.is_dense and problem.is_tall:
        solver, tolerance = "scikit-learn-gram", 1e-12
    elif problem.is_dense:
        solver, tolerance = "adelie-1", 1e-23
    else:
        # skglm bounds the gradient's excess over alpha, and the gap follows its ratio to alpha.
        solver, tolerance = "skglm", 1e-9 * problem.alphas[-1]
    return ENTRANTS[solver].prepare(problem)(tolerance).coefficients


def _hinge_bound(problem: Problem) -> Array:
    """Maximises the SVM's dual directly: any point of its box bounds F* from below."""
    matrix, y, strength = problem.matrix, problem.y, problem.lambdas[0]

    def negated_dual(dual: Array) -> tuple[float, Array]:
        weights = matrix.T @ (y * dual) / strength
        return strength / 2 * (weights @ weights) - dual.sum(), y * (matrix @ weights) - 1

    start, options = np.zeros(len(y)), {"ftol": 1e-12, "gtol": 0}
    best = minimize(
        negated_dual, start, jac=True, method="L-BFGS-B", bounds=Bounds(0, 1), options=options
    )
    return np.array([-best.fun])
