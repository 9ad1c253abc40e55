"""A package's public names, loaded at their first use. Importing one of its modules then does not load them all."""

import ast
import inspect
import sys
from collections.abc import Callable
from importlib import import_module


def lazy_names(package: str) -> tuple[Callable[[str], object], Callable[[], list[str]]]:
    """The `__getattr__` and `__dir__` of a package whose `from … import` lines stand under `if TYPE_CHECKING:`.

    Those lines are the one list of where each name lives, for type checkers, for editors and for this function.
    """
    module = sys.modules[package]
    blocks = [node.body for node in ast.parse(inspect.getsource(module)).body if isinstance(node, ast.If)]
    lines = [line for block in blocks for line in block if isinstance(line, ast.ImportFrom)]
    homes = {each.name: str(line.module) for line in lines for each in line.names}

    def load(name: str) -> object:
        if name in homes:
            return vars(module).setdefault(name, getattr(import_module(homes[name]), name))
        if f"{package}.{name}" in homes.values():
            return import_module(f"{package}.{name}")
        raise AttributeError(f"module {package!r} has no attribute {name!r}", name=name, obj=module)

    return load, lambda: sorted({*vars(module), *homes})
