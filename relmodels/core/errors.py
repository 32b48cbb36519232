"""The errors that reach a user as one message, with no traceback."""

from collections.abc import Iterable
from importlib.util import find_spec


class InputError(ValueError):
    """An error in the input that the user can fix. The message says where it is and how to fix it.

    Examples
    --------
    >>> import relmodels
    >>> try:
    ...     relmodels.read("missing.csv")
    ... except relmodels.InputError as error:
    ...     print("missing.csv" in str(error))
    True
    """


class ModelError(RuntimeError):
    """A model has no forecast for this history. The message says why.

    Examples
    --------
    >>> import relmodels
    >>> try:
    ...     relmodels.forecast(relmodels.read([0] * 9, kind="counts"), model="growth")
    ... except relmodels.ModelError as error:
    ...     print("every count is zero" in str(error))
    True
    """


class UnsuitedError(InputError, ModelError):
    """A model does not suit a history. The user can name or set it otherwise, and a pool goes on without it."""


class SourceError(OSError):
    """A source is unavailable for now, and a retry may succeed."""


def one_error_for(errors: Iterable[Exception], message: str) -> Exception:
    """The error that stands for several. It is an InputError only if all of them are."""
    kind = InputError if all(isinstance(error, InputError) for error in errors) else ModelError
    return kind(message)


def require_extra(module: str, extra: str, wanted: str) -> None:
    if find_spec(module) is None:
        raise InputError(f"{wanted} needs the {extra} extra. In the relmodels checkout, run: pip install '.[{extra}]'")
