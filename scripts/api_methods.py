"""A Griffe extension for the manual: show delegated functions as the methods that users call."""

import inspect
import re
from typing import Any

import griffe

from windex_xr.accessor import ExtremeValues
from windex_xr.plot import Figures

PREFIXES = {ExtremeValues: "evt", Figures: "evt.plot"}
_HEADING = re.compile(r".+\n-{3,}\n")
_RECEIVER = re.compile(r"^(Parameters\n-+\n)data\n((?: .*\n)+)", re.MULTILINE)
_LISTS = ("Parameters", "Returns", "Raises", "Warns")


def with_notes(docstring: str) -> str:
    """Give a heading to prose that follows a list, which would else be read as more entries."""
    paragraphs, in_list = [], False
    for paragraph in docstring.split("\n\n"):
        if _HEADING.match(paragraph):
            in_list = paragraph.startswith(_LISTS)
        elif in_list and not paragraph.startswith(" "):
            paragraph, in_list = f"Notes\n-----\n{paragraph}", False
        paragraphs.append(paragraph)
    return "\n\n".join(paragraphs)


def without_receiver(docstring: str) -> str:
    """The object before `.evt` is no argument, so what is said of it goes above the list."""
    return _RECEIVER.sub(
        lambda found: f"**Called on:** {' '.join(found[2].split())}\n\n{found[1]}", docstring
    )


class AccessorMethods(griffe.Extension):
    def on_function_instance(self, *, func: griffe.Function, **_: Any) -> None:
        if func.docstring:
            func.docstring.value = with_notes(func.docstring.value)

    def on_package(self, *, pkg: griffe.Module, **_: Any) -> None:
        package = pkg.modules_collection
        for accessor, prefix in PREFIXES.items():
            shown = package[f"{accessor.__module__}.{accessor.__name__}"]
            shown.docstring = None
            for name, method in vars(accessor).items():
                if not hasattr(method, "__wrapped__"):
                    continue
                source = inspect.unwrap(method)
                function = package[f"{source.__module__}.{source.__name__}"]
                function.docstring.value = without_receiver(function.docstring.value)
                shown.members[name] = griffe.Function(
                    f"{prefix}.{name}",
                    parameters=griffe.Parameters(*list(function.parameters)[1:]),
                    returns=function.returns,
                    docstring=function.docstring,
                    lineno=shown[name].lineno,
                    parent=shown,
                )
