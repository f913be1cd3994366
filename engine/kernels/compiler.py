"""Numba's pipeline, less two things that take a third of its time and gain these kernels nothing.

It optimises each function and turns it into machine code, and then does both again within every
caller. And it compares all its options, one by one, for each index expression that it meets.
"""

from types import SimpleNamespace
from typing import Any

from numba.core.compiler import Compiler

try:
    from numba.core.codegen import JITCodeLibrary
    from numba.core.compiler import Flags
except ImportError:  # the check below then fails
    JITCodeLibrary = Flags = object


class _Unlinked(JITCodeLibrary):
    """A library that stays LLVM code, for its callers to optimise and turn into machine code."""

    @property
    def codegen(self) -> Any:
        return SimpleNamespace(set_env=lambda name, environment: None)

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _QuickFlags(Flags):
    """Options that are compared all at once."""

    def __hash__(self) -> int:
        return 0

    def __eq__(self, other: Any) -> bool:
        return bool(self._values == getattr(other, "_values", None))


class _Outermost(Compiler):
    """For a kernel that Python, or an address, calls."""

    def compile_extra(self, function: Any) -> Any:
        self.state.flags = _QuickFlags(self.state.flags)
        return super().compile_extra(function)


class _LeftToCaller(_Outermost):
    """For a function that only kernels call."""

    def compile_extra(self, function: Any) -> Any:
        self.state.library = _Unlinked(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


# These names are numba's private ones. Should they change, its own pipeline serves.
_NEEDED = *vars(_Unlinked), "_ensure_finalized"
_FITS = all(hasattr(JITCodeLibrary, name) for name in _NEEDED) and hasattr(Flags(), "_values")
OUTERMOST, INNER = (_Outermost, _LeftToCaller) if _FITS else (Compiler, Compiler)
