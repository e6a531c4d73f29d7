"""Parameters that earlier releases knew by another name."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])


def formerly(**today: str) -> Callable[[Function], Function]:
    """Each keyword is an old name, and its value the name of today."""

    def decorate(function: Function) -> Function:
        @wraps(function)
        def call(*arguments: Any, **named: Any) -> Any:
            return function(*arguments, **{today.get(name, name): named[name] for name in named})

        return cast(Function, call)

    return decorate
