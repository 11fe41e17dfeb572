"""Writes tests/surface.txt: each name, argument, flag and key that users may rely on, a line each.

The protocol is held by `buf breaking` instead.
"""

import dataclasses
import enum
import importlib
import inspect
import typing
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pydantic
import typer

from beeopt.algorithms.registry import algorithm_names, find_algorithm
from beeopt.benchmarks import benchmark_names
from beeopt.benchmarks.indicators import INDICATORS
from beeopt.cli import app
from beeopt.spec import StudySpec

FILE = Path(__file__).resolve().parent.parent / "tests" / "surface.txt"
MODULES = ["", ".aio", ".algorithms", ".analysis", ".benchmarks", ".gest"]
MADE_BY_US = {"Client", "Study", "Benchmark"}  # their constructors are not public


def surface() -> list[str]:
    lines = [*_commands(), *_keys("spec ", StudySpec)]
    for suffix in MODULES:
        module = importlib.import_module(f"beeopt{suffix}")
        for name in module.__all__:
            lines += _python(f"{module.__name__}.{name}", getattr(module, name))
    for name in algorithm_names():
        lines.append(" ".join(["algorithm", name, *find_algorithm(name).options_type.model_fields]))
    return [
        *lines,
        *(f"benchmark {n}" for n in benchmark_names()),
        *(f"indicator {n}" for n in INDICATORS),
    ]


def _python(path: str, thing: Any) -> Iterator[str]:
    if not inspect.isclass(thing):
        yield path + (_arguments(thing) if callable(thing) else "")
        return
    if issubclass(thing, Exception):
        yield f"{path} < {', '.join(base.__name__ for base in thing.__bases__)}"
        return
    if issubclass(thing, enum.Enum):
        yield f"{path}: {' | '.join(member.value for member in thing)}"
        return
    plain = thing.__name__ in MADE_BY_US or issubclass(thing, pydantic.BaseModel)
    yield path + ("" if plain else _arguments(thing))
    if thing.__name__ == "Study":
        yield from (f"{path}.{name}" for name in thing.__annotations__)
    fields = {f.name for f in dataclasses.fields(thing)} if dataclasses.is_dataclass(thing) else ()
    ours = [vars(kind) for kind in thing.__mro__ if kind.__module__.startswith("beeopt")]
    for name in sorted({name for members in ours for name in members}.difference(fields)):
        if not name.startswith(("_", "model_")):
            member = getattr(thing, name)
            yield f"{path}.{name}" + (_arguments(member) if inspect.isroutine(member) else "")


def _arguments(function: Any) -> str:
    signature = inspect.signature(function)
    fields = dataclasses.fields(function) if dataclasses.is_dataclass(function) else ()
    hidden = {"self", *(field.name for field in fields if field.metadata.get("internal"))}
    bare = [
        p.replace(annotation=p.empty) for p in signature.parameters.values() if p.name not in hidden
    ]
    return str(inspect.Signature(bare))


def _commands() -> Iterator[str]:
    for name, command in typer.main.get_command(app).commands.items():
        for parameter in command.params:
            default = "" if parameter.default in (None, False) else f" = {parameter.default}"
            yield f"beeopt {name} {' '.join(parameter.opts)}{default}"


def _keys(path: str, model: type[pydantic.BaseModel]) -> Iterator[str]:
    for name, field in model.model_fields.items():
        key, kinds = path + (field.alias or name), [field.annotation]
        for kind in kinds:
            kinds += typing.get_args(kind)
        words = [kind for kind in kinds if isinstance(kind, str)]
        yield f"{key}: {' | '.join(words)}" if words else key
        for kind in kinds:
            if isinstance(kind, type(pydantic.BaseModel)):
                yield from _keys(f"{key}.", kind)


if __name__ == "__main__":
    FILE.write_text("\n".join(surface()) + "\n", "utf-8")
