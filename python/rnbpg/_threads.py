"""`n_jobs`, and the limit that threadpoolctl sets. The engine has the rest of the rule."""

from numbers import Integral

import threadpoolctl

from . import _native


class _Controller(threadpoolctl.LibController):
    """Shows the engine to threadpoolctl. The limit holds for the whole process."""

    user_api = internal_api = "rnbpg"
    filename_prefixes = ("_native.",)
    check_symbols = ("rnbpg_python_module",)

    limit: int | None = None

    def get_num_threads(self) -> int:
        return _Controller.limit or _native.available_threads()

    def set_num_threads(self, num_threads: int) -> None:
        # threadpoolctl lifts a limit by setting the number that it had read before.
        is_lifted = num_threads < 1 or num_threads == _native.available_threads()
        _Controller.limit = None if is_lifted else num_threads

    def get_version(self) -> str:
        return _native.VERSION


threadpoolctl.register(_Controller)


def thread_count(n_jobs: int | None) -> int | None:
    """The engine's option `threads`. None leaves it to the environment and the cores."""
    if n_jobs is None or (isinstance(n_jobs, Integral) and n_jobs == -1):
        return _Controller.limit
    if not isinstance(n_jobs, Integral) or n_jobs == 0:
        raise ValueError(f"n_jobs must be None or an integer other than 0, not {n_jobs!r}")
    if n_jobs > 0:
        return n_jobs
    return max(1, (_Controller.limit or _native.available_threads()) + 1 + n_jobs)


def limit_name(reported: str, n_jobs: int | None) -> str:
    """The engine takes threadpoolctl's limit for the caller's argument."""
    return "threadpoolctl" if reported == "argument" and n_jobs in (None, -1) else reported
