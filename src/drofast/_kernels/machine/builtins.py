"""Teach Numba a function whose body is a few LLVM instructions.

`numba.extending.overload` would compile a small function per operator and argument type, which
takes longer than compiling the kernels that use them.
"""

from collections.abc import Callable
from typing import Any

from numba.core import types
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin


def declare(function: Any, typer: Callable[..., Any]) -> None:
    """Type calls of `function`: `typer` maps argument types to a signature, or to None."""

    def generic(self: Any, args: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
        return None if keywords else typer(*(types.unliteral(arg) for arg in args))

    template = type("Template", (AbstractTemplate,), {"key": function, "generic": generic})
    infer_global(function, types.Function(template))


def builtin(function: Any, signatures: list[Any], emit: Callable[..., Any]) -> None:
    """Declare `function` for these signatures, lowered by `emit(builder, *values)`.

    Python's numbers pass wherever a signature asks for a float.
    """

    def fits(given: Any, wanted: Any) -> bool:
        if isinstance(given, types.Integer):
            return wanted in (types.int64, types.float64)
        return bool(given == wanted)

    def typer(*args: Any) -> Any:
        for signature in signatures:
            if len(args) == len(signature.args) and all(map(fits, args, signature.args)):
                return signature
        return None

    declare(function, typer)
    for signature in signatures:
        lower_builtin(function, *signature.args)(
            lambda context, builder, signature, values: emit(builder, *values)
        )
