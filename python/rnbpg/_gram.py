"""Products of the data that the caller already has."""

from dataclasses import KW_ONLY, dataclass

from ._arrays import Matrix


@dataclass(frozen=True, eq=False)
class Gram:
    """`X.T @ X`, which `solve` takes in place of X, with `X.T @ y` in place of y.

    The loss must be "squared", with `fit_intercept=False`. For an intercept, centre X and y first.

    Examples
    --------
    >>> gram = Gram([[4, 0], [0, 4]], y_norm_sq=44)
    >>> result = solve(gram, [12, 4], lam=2, fit_intercept=False)
    >>> result.status, result.coef.round(6).tolist(), round(result.objective, 6)
    ('converged', [2.5, 0.5], 9.0)
    """

    matrix: Matrix
    """Of shape (n_features, n_features), with both triangles. It may be singular."""
    _: KW_ONLY
    y_norm_sq: float | None = None
    """`y @ y`. Without it, the objective lacks the constant `y @ y / 2`."""
    n_samples: float | None = None
    """The rows of X, or the sum of their weights. Only `alpha` needs it."""
