"""scikit-learn's callbacks, which it has from version 1.9 on."""

from typing import Self

from numpy.typing import ArrayLike

from ._arrays import Matrix
from ._classifier import Classifier

try:
    from sklearn.callback import CallbackSupportMixin, with_callbacks
except ImportError:

    class WithCallbacks(Classifier):
        """This scikit-learn has no callbacks to set."""

else:

    class WithCallbacks(CallbackSupportMixin, Classifier):  # type: ignore[no-redef]
        """The fit is a single task, because the engine runs its epochs without the GIL."""

        @with_callbacks  # type: ignore[untyped-decorator]
        def fit(self, X: Matrix, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
            """Fits the model to the classes in `y`, and calls any callbacks before and after."""
            # The hooks get X as it was given, since that is what the fitted model predicts from.
            metadata = None if sample_weight is None else {"sample_weight": sample_weight}
            given = {"estimator": self, "X": X, "y": y, "metadata": metadata}
            task = self._init_callback_context()
            task.call_on_fit_task_begin(**given)
            super().fit(X, y, sample_weight)
            task.call_on_fit_task_end(**given, reconstruction_attributes={})
            return self
