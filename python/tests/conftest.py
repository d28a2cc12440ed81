import os

# scikit-learn skips a check without this, and SciPy reads it on import.
os.environ["SCIPY_ARRAY_API"] = "1"
os.environ["MPLBACKEND"] = "agg"

import numpy as np
import pytest
from sklearn import datasets
from sklearn.preprocessing import scale


@pytest.fixture
def diabetes():
    return datasets.load_diabetes(return_X_y=True)


@pytest.fixture
def cancer():
    X, y = datasets.load_breast_cancer(return_X_y=True)
    return scale(X), y


@pytest.fixture
def wine():
    X, y = datasets.load_wine(return_X_y=True)
    return scale(X), np.array(["barolo", "grignolino", "barbera"])[y]
