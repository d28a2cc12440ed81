"""Fast, certified Lasso, linear SVMs and their relatives.

The estimators and paths take the arguments of scikit-learn's and skglm's of the same name.
`solve` pairs any loss with any penalty, and offers the methods of Lu and Xiao's paper.
`path` does so at many strengths.
"""

from ._classifiers import LinearSVC, SparseLogisticRegression
from ._cross_validation import ElasticNetCV, LassoCV
from ._gram import Gram
from ._native import VERSION
from ._outcomes import Baseline
from ._path import enet_path, lasso_path
from ._regressors import ElasticNet, GroupLasso, Lasso, MCPRegression
from ._solve import Result, solve
from ._solve_path import PathResult, path

__version__ = VERSION
del VERSION

__all__ = [
    "Baseline",
    "ElasticNet",
    "ElasticNetCV",
    "Gram",
    "GroupLasso",
    "Lasso",
    "LassoCV",
    "LinearSVC",
    "MCPRegression",
    "PathResult",
    "Result",
    "SparseLogisticRegression",
    "enet_path",
    "lasso_path",
    "path",
    "solve",
]

# Pickles then name `rnbpg.Lasso`, and outlive any change to the private modules.
for _name in __all__:
    globals()[_name].__module__ = __name__
