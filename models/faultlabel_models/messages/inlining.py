"""Small helpers of the kernels."""

from typing import cast

from numba.extending import register_jitable

from faultlabel_models.jit import Function


def inlined(function: Function) -> Function:
    """Compiled into each kernel that calls it. It must not create arrays.

    Counting references to its array arguments would cost more than its arithmetic.
    """
    options = {"_nrt": False, "forceinline": True, "error_model": "numpy"}
    return cast(Function, register_jitable(**options)(function))
