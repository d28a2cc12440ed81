"""The number of threads under threadpoolctl, and beside other packages' OpenMP."""

import os

import pytest

from test_processes import output_of

# The engine's default is then four on any machine.
FOUR = """
os.environ.update(RNBPG_NUM_THREADS="4", RNBPG_OVERSUBSCRIBE="1")
from threadpoolctl import threadpool_info, threadpool_limits
def show(**options):
    result = rnbpg.solve(X, y, **options)
    print(f"{result.threads}:{result.thread_limit}")
"""


def test_threadpoolctl_sets_the_default_until_its_block_ends():
    script = """
with threadpool_limits(1):
    show(), show(n_jobs=-1), show(n_jobs=2)
with threadpool_limits(3, user_api="rnbpg"):
    show(), show(n_jobs=-2)
    print(*(pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "rnbpg"))
show()
"""
    first = ["1:threadpoolctl", "1:threadpoolctl", "2:argument"]
    second = ["3:threadpoolctl", "2:argument", "3"]
    assert output_of(FOUR + script) == [*first, *second, "4:rnbpg_num_threads"]


def test_estimators_start_no_thread_under_a_limit_of_one():
    script = """
# Noise makes a solve long enough for the watcher to get a turn on a busy machine.
y = y + np.random.default_rng(1).normal(size=1000)
def most_threads(fit):
    counts, is_done = [0], threading.Event()
    def watch():
        while not is_done.wait(0.0005):
            counts.append(len(os.listdir("/proc/self/task")))
    (watcher := threading.Thread(target=watch)).start()
    before = len(os.listdir("/proc/self/task"))
    fit(X, y)
    is_done.set(), watcher.join()
    return max(0, max(counts) - before)
with threadpool_limits(1):
    print(most_threads(rnbpg.Lasso(2e-3).fit))
    print(most_threads(rnbpg.LassoCV(alphas=3, eps=0.1, cv=2).fit))
print(most_threads(rnbpg.Lasso(2e-3).fit))
"""
    if not os.path.isdir("/proc/self/task"):
        pytest.skip("the threads cannot be counted")
    assert output_of(FOUR + script) == ["0", "0", "3"]


def test_a_count_gets_its_cores_though_scikit_learns_openmp_has_bound_the_interpreter(monkeypatch):
    if not hasattr(os, "sched_getaffinity") or len(os.sched_getaffinity(0)) == 1:
        pytest.skip("nothing can be bound")
    monkeypatch.setenv("OMP_PLACES", "threads")
    script = "print(rnbpg.solve(X, y, n_jobs=2).threads, len(os.sched_getaffinity(0)))"
    assert output_of(script) == ["2", "1"]
