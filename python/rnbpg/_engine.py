"""The calls into the engine, with a lack of memory told apart from other refusals."""

from collections.abc import Callable
from typing import ParamSpec, TypeVar

from . import _native

_Arguments = ParamSpec("_Arguments")
_Answer = TypeVar("_Answer")


class TooLargeError(MemoryError, ValueError):
    """Input that does not fit in memory. Like all bad input, it is also a `ValueError`."""


def _guarded(call: Callable[_Arguments, _Answer]) -> Callable[_Arguments, _Answer]:
    def guarded(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Answer:
        try:
            return call(*args, **kwargs)
        except ValueError as error:
            if str(error).startswith("not enough memory"):
                raise TooLargeError(*error.args) from None
            raise

    return guarded


concordance = _guarded(_native.concordance)
cross_validate = _guarded(_native.cross_validate)
direct_ridge = _guarded(_native.direct_ridge)
fit = _guarded(_native.fit)
fit_operator = _guarded(_native.fit_operator)
grid = _guarded(_native.grid)
path = _guarded(_native.path)
read_model = _guarded(_native.read_model)
validate = _guarded(_native.validate)
write_model = _guarded(_native.write_model)
