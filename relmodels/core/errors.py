"""The errors that reach a user as one message, with no traceback."""

from importlib.util import find_spec


class InputError(ValueError):
    """Input that the user can mend. The message names the place and the remedy.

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


class SourceError(OSError):
    """A source could not be had just now, and may be on another try."""


def require_extra(module: str, extra: str, wanted: str) -> None:
    if find_spec(module) is None:
        raise InputError(f"{wanted} needs the {extra} extra. In the relmodels checkout, run: pip install '.[{extra}]'")
