"""The docstrings under a model's fields. Pydantic would read them at every import, which is slow."""

import ast
import inspect
import sys
from functools import cache
from itertools import pairwise

from pydantic import BaseModel


def descriptions(model: type[BaseModel]) -> dict[str, str]:
    """By field, for those that have one. A `Field(description=…)` goes before a docstring."""
    found: dict[str, str | None] = {}
    for base in reversed(model.__mro__):
        if issubclass(base, BaseModel) and base is not BaseModel:
            found |= _docstrings(base.__module__).get(base.__name__, {})
    texts = {name: field.description or found.get(name) for name, field in model.model_fields.items()}
    return {name: text for name, text in texts.items() if text}


@cache
def _docstrings(module: str) -> dict[str, dict[str, str | None]]:
    """By class and field."""
    try:
        tree = ast.parse(inspect.getsource(sys.modules[module]))
    except (OSError, TypeError):  # A notebook has no source file.
        return {}
    return {
        node.name: {
            line.target.id: _text(below)
            for line, below in pairwise([*node.body, ast.Pass()])
            if isinstance(line, ast.AnnAssign) and isinstance(line.target, ast.Name)
        }
        for node in tree.body
        if isinstance(node, ast.ClassDef)
    }


def _text(line: ast.stmt) -> str | None:
    if isinstance(line, ast.Expr) and isinstance(line.value, ast.Constant) and isinstance(line.value.value, str):
        return inspect.cleandoc(line.value.value)
    return None
