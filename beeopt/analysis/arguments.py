"""The first argument of every function here, which is easily mistaken for an archive."""

import functools
import inspect
from collections.abc import Callable
from typing import Any, TypeVar, cast

from beeopt.errors import InvalidInputError

Function = TypeVar("Function", bound=Callable[..., Any])


def takes_study(function: Function) -> Function:
    @functools.wraps(function)
    def checked(study: Any, *arguments: Any, **keywords: Any) -> Any:
        archive = getattr(study, "archive", None)
        if archive is None or inspect.iscoroutinefunction(archive):
            given = "one of beeopt.aio" if archive else type(study).__name__
            raise InvalidInputError(
                f"{function.__name__} takes a study of beeopt.open or beeopt.connect, not {given}"
            )
        return function(study, *arguments, **keywords)

    return cast(Function, checked)
