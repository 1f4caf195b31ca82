"""Every error and warning that delaykit raises on purpose."""

from __future__ import annotations


class DelayKitError(ValueError):
    """The base of all of delaykit's errors. The message is one line that names the cause."""


class InputError(DelayKitError):
    """The model, file or argument is wrong."""


class IllPosedError(InputError):
    """The equations do not fix the highest derivative: the system is singular or of advanced type."""


class LimitError(DelayKitError):
    """The request is past one of the limits in `limits`."""


class UndecidedError(DelayKitError):
    """The input is fine, but the method cannot vouch for an answer."""


class DesignError(DelayKitError):
    """The request cannot be met. `best` is the best that was reached, for inspection and not for use."""

    def __init__(self, message: str, best: object = None) -> None:
        super().__init__(message)
        self.best = best


class MissingExtraError(DelayKitError, ImportError):
    """An optional dependency is not installed."""


class DelayKitWarning(UserWarning):
    """The answer stands, but rests on something that the user should know."""
