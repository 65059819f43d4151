"""Run a kernel as plain Python for little work, and through numba for much."""

from collections.abc import Callable
from typing import Any

# Up to this much work the interpreter is done before numba has been imported.
INTERPRETED_WORK = 4000


class Kernel:
    """A function, and the helpers that it calls, which are compiled when that pays.

    Keep them all in one file: numba's cache notices edits only in the file of the function.
    """

    def __init__(self, function: Callable[..., Any], *helpers: Callable[..., Any]) -> None:
        self.function = function
        self.helpers = helpers
        self.compiled: Callable[..., Any] | None = None
        self.work = 0

    def choose(self, work: int, *arguments: Any) -> Callable[..., Any]:
        """The function to call with arguments like these. Many small calls add up."""
        self.work += work
        if self.compiled is None and self.work > INTERPRETED_WORK:
            self.compiled = self._compile(arguments)
        return self.compiled or self.function

    def _compile(self, arguments: tuple[Any, ...]) -> Callable[..., Any]:
        import numba
        from numba.extending import register_jitable

        # The kernels allocate nothing, and reference counts would double their time.
        options = {"error_model": "numpy", "_nrt": False}
        for helper in self.helpers:
            register_jitable(forceinline=True, **options)(helper)
        signature = tuple(numba.typeof(argument) for argument in arguments)
        compiled: Callable[..., Any]
        try:
            compiled = numba.njit(signature, cache=True, **options)(self.function)
        except Exception:
            # No folder to write to, a full disk or a damaged file: only the cache is lost.
            compiled = numba.njit(signature, **options)(self.function)
        return compiled
