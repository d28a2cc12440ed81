"""Fast, certified Lasso, linear SVMs and their relatives.

The estimators and paths take the arguments of scikit-learn's and skglm's of the same name.
`solve` pairs any loss with any penalty, and offers the methods of Lu and Xiao's paper.
`path` does so at many strengths, and `GeneralizedLinearModel` as an estimator.
"""

from ._amounts import GammaRegressor, PoissonRegressor, QuantileRegressor, TweedieRegressor
from ._general import CoxRegression, GeneralizedLinearModel
from ._general_cv import GeneralizedLinearModelCV
from ._gram import Gram
from ._least_squares import ElasticNet, GroupLasso, Lasso, MCPRegression
from ._least_squares_cv import ElasticNetCV, LassoCV, MultiTaskElasticNetCV, MultiTaskLassoCV
from ._load import load
from ._logistic import LogisticRegression, SparseLogisticRegression
from ._logistic_cv import LogisticRegressionCV
from ._multi_task import MultiTaskElasticNet, MultiTaskLasso
from ._native import VERSION
from ._outcomes import Baseline
from ._path import enet_path, lasso_path
from ._ridge import Ridge
from ._ridge_cv import RidgeCV
from ._solve import Result, solve
from ._solve_path import PathResult, path
from ._svm import LinearSVC, LinearSVR

__version__ = VERSION
del VERSION

__all__ = [
    "Baseline",
    "CoxRegression",
    "ElasticNet",
    "ElasticNetCV",
    "GammaRegressor",
    "GeneralizedLinearModel",
    "GeneralizedLinearModelCV",
    "Gram",
    "GroupLasso",
    "Lasso",
    "LassoCV",
    "LinearSVC",
    "LinearSVR",
    "LogisticRegression",
    "LogisticRegressionCV",
    "MCPRegression",
    "MultiTaskElasticNet",
    "MultiTaskElasticNetCV",
    "MultiTaskLasso",
    "MultiTaskLassoCV",
    "PathResult",
    "PoissonRegressor",
    "QuantileRegressor",
    "Result",
    "Ridge",
    "RidgeCV",
    "SparseLogisticRegression",
    "TweedieRegressor",
    "enet_path",
    "lasso_path",
    "load",
    "path",
    "solve",
]

# Pickles then name `rnbpg.Lasso`, and outlive any change to the private modules.
for _name in __all__:
    globals()[_name].__module__ = __name__
