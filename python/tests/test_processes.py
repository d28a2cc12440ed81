"""Signals, forks and workers. Each has its own interpreter, so a hang ends in a timeout."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import rnbpg

# Large enough for the engine to start threads.
PRELUDE = """
import os, signal, threading
import numpy as np, rnbpg
X = np.random.default_rng(0).normal(size=(1000, 1000))
y = X[:, :20].sum(axis=1)
"""


def output_of(script):
    environment = {name: value for name, value in os.environ.items() if name != "OMP_NUM_THREADS"}
    command = [sys.executable, "-c", PRELUDE + script]
    return subprocess.check_output(command, text=True, timeout=300, env=environment).split()


def test_ctrl_c_from_another_thread_ends_calls_that_would_take_hours():
    # The timer's thread runs only if the interpreter's lock is released.
    script = """
signal.signal(signal.SIGINT, signal.default_int_handler)
for call in (
    lambda: rnbpg.solve(X + 100, y, lam=1e-9, fit_intercept=False, method="rbcd", tol=0),
    lambda: rnbpg.lasso_path(X, y, alphas=np.geomspace(1, 1e-6, 10_000_000), tol=1e-12),
):
    threading.Timer(1, os.kill, (os.getpid(), signal.SIGINT)).start()
    try:
        call()
    except KeyboardInterrupt:
        print("interrupted")
print(rnbpg.solve(X, y).status)
"""
    assert output_of(script) == ["interrupted", "interrupted", "converged"]


def test_a_forked_child_fits_after_its_parent():
    script = """
parent = rnbpg.solve(X, y, n_jobs=2, random_state=0)
if (child := os.fork()) == 0:
    signal.alarm(250)
    os._exit(not np.array_equal(rnbpg.solve(X, y, n_jobs=2, random_state=0).coef, parent.coef))
print(os.waitpid(child, 0)[1])
"""
    assert output_of(script) == ["0"]


def test_a_joblib_worker_keeps_to_its_share_of_the_cores():
    script = """
from joblib import Parallel, delayed, parallel_config
with parallel_config("loky", inner_max_num_threads=1):
    results = Parallel(2)(delayed(rnbpg.solve)(X, y, n_jobs=n) for n in (None, -1))
print(rnbpg.solve(X, y).threads, *(result.threads for result in results))
"""
    alone, *workers = output_of(script)
    if alone == "1":
        pytest.skip("one core leaves nothing to limit")
    assert workers == ["1", "1"]


def test_threads_may_share_one_matrix(cancer):
    def coefficients(alpha):
        return rnbpg.solve(*cancer, alpha=alpha, random_state=0).coef

    alphas = np.geomspace(0.1, 0.001, 16)
    with ThreadPoolExecutor(4) as pool:
        assert np.array_equal(list(pool.map(coefficients, alphas)), list(map(coefficients, alphas)))
