"""A process that holds one solver and one problem, and fits when asked."""

import gc
import multiprocessing
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from multiprocessing.connection import Connection

from calls import Answer
from problem import Problem
from races import entrants_of, find
from workloads import Sources

STARTUP_SECONDS = 300

# Forking from a server that has imported the common libraries saves a second for each solver.
_CONTEXT = multiprocessing.get_context("forkserver")
_CONTEXT.set_forkserver_preload(["numpy", "scipy.sparse", "sklearn.linear_model"])


class SolverError(Exception):
    """The solver raised an exception, or its process died."""


@dataclass(frozen=True)
class Lap:
    seconds: float
    answer: Answer


@dataclass(frozen=True)
class Lane:
    connection: Connection

    def fit(self, tolerance: float, timeout: float) -> Lap:
        """One timed fit. After a TimeoutError the lane is of no further use."""
        self.connection.send(tolerance)
        lap = _receive(self.connection, timeout)
        assert isinstance(lap, Lap)
        return lap


@contextmanager
def open_lane(solver: str, row: str, sources: Sources) -> Iterator[Lane]:
    """Starts the process, and waits until it has loaded the data and compiled its code."""
    near, far = _CONTEXT.Pipe()
    process = _CONTEXT.Process(target=_serve, args=(far, solver, row, sources))
    process.start()
    far.close()
    try:
        _receive(near, STARTUP_SECONDS)
        yield Lane(near)
    finally:
        process.kill()
        process.join()
        near.close()


def _receive(connection: Connection, timeout: float) -> object:
    if not connection.poll(timeout):
        raise TimeoutError
    try:
        message = connection.recv()
    except EOFError:
        raise SolverError("its process died") from None
    if isinstance(message, SolverError):
        raise message
    return message


def _serve(connection: Connection, solver: str, row: str, sources: Sources) -> None:
    warnings.simplefilter("ignore")
    try:
        workload = find(row)
        problem, entrant = _in_numpy_memory(workload.load(sources)), entrants_of(workload)[solver]
        entrant.prepare(problem.miniature())(1e-6)
        fit = entrant.prepare(problem)
        gc.collect()
        gc.freeze()
        connection.send("ready")
        while True:
            tolerance = connection.recv()
            start = time.perf_counter()
            answer = fit(tolerance)
            connection.send(Lap(time.perf_counter() - start, answer))
    except Exception as error:  # noqa: BLE001 - one solver's failure must not end the race
        connection.send(SolverError(f"{type(error).__name__}: {error}"))


def _in_numpy_memory(problem: Problem) -> Problem:
    """Unpickled arrays lack the huge pages that NumPy asks for, and that a user's arrays have."""
    matrix = problem.matrix.copy(order="K") if problem.is_dense else problem.matrix.copy()
    return replace(problem, matrix=matrix)
