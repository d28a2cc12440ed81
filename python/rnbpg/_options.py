"""The arguments of `solve`, as the engine takes them."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import floats, labels, optional

HINGES = ("hinge", "squared_hinge", "smoothed_hinge")
CLASSIFYING = ("logistic", "multinomial", *HINGES)
# The Tweedie power of each loss whose score is a logarithm, or its default.
POWERS = {"poisson": 1.0, "gamma": 2.0, "tweedie": 1.5}


def spelt(name: object) -> str:
    """The name of a loss or a penalty, which may have hyphens as on the command line."""
    return str(name).replace("-", "_")


def is_ridge(model: dict[str, Any]) -> bool:
    """Whether no strength makes the coefficients exactly zero."""
    penalty = spelt(model["penalty"] or ("l2" if spelt(model["loss"]) in HINGES else "l1"))
    return penalty == "l2" or ("elastic_net" in penalty and model["l1_ratio"] == 0)


def shared_support(features: int) -> dict[str, Any]:
    """The elastic net that keeps or drops a feature in all targets at once."""
    return {"penalty": "group_elastic_net", "groups": np.arange(features, dtype=np.uintp)}


def engine_options(
    features: int,
    widths: list[int] | None,
    targets: int,
    *,
    groups: ArrayLike | None = None,
    blocks: ArrayLike | None = None,
    penalty_factors: ArrayLike | None = None,
    bounds: Any = None,
    sampling: str | ArrayLike = "uniform",
    **plain: Any,
) -> dict[str, Any]:
    """`widths` has the features that each of a frame's columns became, if any has levels."""

    def spread(values: Any) -> Any:
        is_by_column = widths is not None and np.shape(values) == (len(widths),)
        return np.repeat(values, widths or 1) if is_by_column else values

    has_own_groups = widths or targets > 1 or plain.get("loss") == "multinomial"
    if groups is None and has_own_groups and "group" in str(plain.get("penalty")):
        groups = np.arange(len(widths) if widths else features)
    options = plain | {
        "groups": labels(spread(groups), "groups"),
        "blocks": labels(blocks, "blocks"),
        "penalty_factors": optional(spread(penalty_factors), "penalty_factors", features),
    }
    if bounds is not None:
        if not isinstance(bounds, tuple | list) or len(bounds) != 2:
            raise ValueError("bounds must be a pair: (lower, upper)")
        for side, given, free in zip(["lower", "upper"], bounds, [-np.inf, np.inf], strict=True):
            own = free if given is None else spread(given)
            options[side] = optional(own, f"the {side} bounds", features)
    if isinstance(sampling, str):
        return options | {"sampling": sampling}
    return options | {"probabilities": floats(sampling, "sampling")}
