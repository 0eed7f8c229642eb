"""Options that several commands share, declared once as the fields of a dataclass."""

import dataclasses
import functools
import inspect
from collections.abc import Callable, Iterator
from typing import Any

import typer


def option(text: str, *names: str, metavar: str | None = None) -> Any:
    return typer.Option(*names, help=text, metavar=metavar, show_default=False)


def amount(text: str, example: str) -> Any:
    """An option that is a number, or one with a unit."""

    def parsed(given: str) -> float | str:
        try:
            return float(given)
        except ValueError:
            return given

    return typer.Option(help=text, metavar=f"NUMBER|{example}", parser=parsed, show_default=False)


def _is_group(parameter: inspect.Parameter) -> bool:
    return isinstance(parameter.annotation, type) and dataclasses.is_dataclass(parameter.annotation)


def _flattened(function: Callable[..., Any]) -> Iterator[inspect.Parameter]:
    for parameter in inspect.signature(function).parameters.values():
        yield from _flattened(parameter.annotation) if _is_group(parameter) else [parameter]


def _called(function: Callable[..., Any], given: dict[str, Any]) -> Any:
    arguments = {
        name: _called(parameter.annotation, given) if _is_group(parameter) else given[name]
        for name, parameter in inspect.signature(function).parameters.items()
    }
    return function(**arguments)


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer each dataclass parameter as its fields, and hand the command the dataclass."""
    flat = list(_flattened(command))

    @functools.wraps(command)
    def grouped(**given: Any) -> None:
        _called(command, given)

    keywords = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in flat]
    grouped.__signature__ = inspect.Signature(keywords)  # type: ignore[attr-defined]
    grouped.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    return grouped
