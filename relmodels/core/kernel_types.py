"""The annotations from which a kernel's signatures are read. Each array is contiguous, and can be written to."""

from collections.abc import Callable
from typing import Annotated, Any, get_args, get_origin, get_type_hints

import numpy as np
from numba import types

Reals = Annotated[np.ndarray, types.float64[::1]]
RealTable = Annotated[np.ndarray, types.float64[:, ::1]]
RealCube = Annotated[np.ndarray, types.float64[:, :, ::1]]
ShortRealTable = Annotated[np.ndarray, types.float32[:, ::1]]
ShortRealCube = Annotated[np.ndarray, types.float32[:, :, ::1]]
Wholes = Annotated[np.ndarray, types.int64[::1]]
WholeTable = Annotated[np.ndarray, types.int64[:, ::1]]
ShortWholes = Annotated[np.ndarray, types.int32[::1]]
ShortWholeCube = Annotated[np.ndarray, types.int32[:, :, ::1]]
Groups = Annotated[np.ndarray, types.int16[::1]]
Bytes = Annotated[np.ndarray, types.uint8[::1]]
Symbols = Annotated[np.ndarray, types.int8[::1]]
SymbolCube = Annotated[np.ndarray, types.int8[:, :, ::1]]
Seeds = Annotated[np.ndarray, types.uint64[::1]]
Flags = Annotated[np.ndarray, types.boolean[::1]]
FlagTable = Annotated[np.ndarray, types.boolean[:, ::1]]

# The days of a simulation take one byte each if they fit, and otherwise two. A kernel on them has both signatures.
Days = Annotated[np.ndarray, types.uint8[::1], types.uint16[::1]]
DayTable = Annotated[np.ndarray, types.uint8[:, ::1], types.uint16[:, ::1]]
_NARROWEST, _WIDEST = 0, -1

_PLAIN = {bool: types.boolean, int: types.int64, float: types.float64, np.random.Generator: types.npy_rng}


def signatures_of(function: Callable[..., Any]) -> list[tuple[Any, ...]]:
    """The types of a kernel's arguments, for each way in which it is called."""
    hints = get_type_hints(function, include_extras=True)
    del hints["return"]
    signatures = [tuple(_type_of(hint, width) for hint in hints.values()) for width in (_NARROWEST, _WIDEST)]
    return list(dict.fromkeys(signatures))


def _type_of(hint: Any, width: int) -> Any:
    if hint in _PLAIN:
        return _PLAIN[hint]
    if get_origin(hint) is Annotated:
        return hint.__metadata__[width]
    if get_origin(hint) is tuple:
        return types.BaseTuple.from_types([_type_of(each, width) for each in get_args(hint)])
    if not hasattr(hint, "_fields"):
        raise TypeError(f"A kernel can't take {hint}. Annotate its argument with one of the types in {__name__}.")
    fields = get_type_hints(hint, include_extras=True)
    return types.BaseTuple.from_types([_type_of(each, width) for each in fields.values()], hint)
