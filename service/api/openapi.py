"""What FastAPI cannot work out for the OpenAPI document: an introduction, how to sign in, and the examples."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from service.access.policy import is_public

EXAMPLES_PATH = Path(__file__).with_name("examples.json")
"""Real answers by model, with their lists cut short. `python -m tests.service.tour examples` records them again."""

_INTRODUCTION_PATH = Path(__file__).with_name("introduction.md")
_SCHEME = {
    "type": "http",
    "scheme": "bearer",
    "description": "From `rotorscope token add`. A service with no tokens needs none, and listens on loopback only.",
}


def completed(document: dict[str, Any]) -> dict[str, Any]:
    examples = json.loads(EXAMPLES_PATH.read_text(encoding="utf-8"))
    document["info"]["description"] = _INTRODUCTION_PATH.read_text(encoding="utf-8")
    document["components"]["securitySchemes"] = {"token": _SCHEME}
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            if not is_public(method.upper(), path):
                operation["security"] = [{"token": []}, {}]
            for model, content in json_answers(operation):
                if model in examples:
                    content["example"] = examples[model]
    return document


def json_answers(operation: dict[str, Any]) -> Iterator[tuple[str, dict[str, Any]]]:
    """The model's name and the media type object of each successful answer in JSON."""
    for status, response in operation["responses"].items():
        if status.startswith("2") and (content := response.get("content", {}).get("application/json")) is not None:
            yield content.get("schema", {}).get("$ref", "").rpartition("/")[2], content
