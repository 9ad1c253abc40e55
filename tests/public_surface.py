"""What users may rely on: public names with their parameters, command-line flags, and routes with their fields.

`tests/data/public-surface.txt` records it, a line for each thing. To record additions, run:

    python -m tests.public_surface

That refuses while anything recorded is broken. Add a new name beside the old one; do not edit the record.
"""

import argparse
import enum
import importlib
import inspect
import re
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
RECORD = ROOT / "tests" / "data" / "public-surface.txt"
PACKAGES = ("analysis", "daq", "hil_sim", "service")
_SEPARATOR = " :: "


def present():
    """By name, the words that describe it. A parameter is `name`, or `name=default`; those after `*` are keywords."""
    return dict(sorted((_names() | _commands() | _routes()).items()))


def recorded():
    lines = (line.partition(_SEPARATOR) for line in RECORD.read_text(encoding="utf-8").splitlines())
    return {name: words.split() for name, _, words in lines}


def breaks(old, new):
    found = []
    for name, words in old.items():
        if name not in new:
            found.append(f"{name} is gone")
        elif " " in name:
            found += [f"{name} has lost {word}" for word in words if word not in new[name]]
        else:
            found += [f"{name}: {problem}" for problem in _call_breaks(words, new[name])]
    return found


def _call_breaks(old, new):
    def defaults(words):
        return {word.partition("=")[0]: word.partition("=")[2] for word in words if word != "*"}

    def positional(words):
        return list(defaults(words[: words.index("*")] if "*" in words else words))

    was, now = defaults(old), defaults(new)
    for name, default in was.items():
        if name not in now:
            yield f"{name} is gone"
        elif default and now[name] != default:
            yield f"the default of {name} was {default}, and is now {now[name] or 'missing'}"
    yield from (f"{name} is new and has no default" for name in now if name not in was and not now[name])
    if positional(new)[: len(positional(old))] != positional(old):
        yield f"its positional parameters must begin with {', '.join(positional(old))}"


def _names():
    paths = (path for package in PACKAGES for path in (ROOT / package).rglob("*.py") if "top-level" not in path.parts)
    exporting = [path for path in paths if re.search(r"^__all__", path.read_text(encoding="utf-8"), re.MULTILINE)]
    modules = [".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__") for path in exporting]
    found = {}
    for module in map(importlib.import_module, ["rotorscope", *(name for name in modules if "._" not in name)]):
        for name in module.__all__:
            found |= _described(f"{module.__name__}.{name}", getattr(module, name))
    return found


def _described(key, thing):
    if isinstance(thing, enum.EnumMeta):
        return {key: [f"{member.name}={member.value}" for member in thing]}
    found = {key: _parameters(thing)}
    fields = {word.partition("=")[0] for word in found[key]}
    ours = (base for base in getattr(thing, "__mro__", ()) if base.__module__.partition(".")[0] in PACKAGES)
    for member in {name for base in ours for name in (*vars(base), *inspect.get_annotations(base))} - fields:
        if not member.startswith(("_", "model_")):
            found[f"{key}.{member}"] = _parameters(getattr(thing, member, None))
    return found


def _parameters(thing):
    try:
        parameters = inspect.signature(thing).parameters.values() if callable(thing) else ()
    except ValueError:  # Exceptions and other classes that are built in.
        return []
    words = []
    for each in parameters:
        if each.name.startswith("_") or each.name == "self":
            continue
        if each.kind in (each.KEYWORD_ONLY, each.VAR_POSITIONAL, each.VAR_KEYWORD) and "*" not in words:
            words.append("*")
        if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            words.append(f"{'*args' if each.kind is each.VAR_POSITIONAL else '**keywords'}=...")
        else:
            words.append(each.name if each.default is each.empty else f"{each.name}={_literal(each.default)}")
    return words


def _literal(value):
    if isinstance(value, int | float) and not isinstance(value, bool):
        return f"{value:g}"
    return repr(value).replace(" ", "_") if value is None or isinstance(value, bool | str) else "..."


def _commands():
    from service.cli.arguments import COMMANDS, parser_for

    def flags(parser):
        for action in parser._actions:
            name = action.option_strings[-1] if action.option_strings else action.dest
            yield from action.option_strings
            yield from (f"{name}={choice}" for choice in action.choices or ())
            if isinstance(action, argparse._SubParsersAction):
                yield from (f"{word}:{flag}" for word, below in action.choices.items() for flag in flags(below))

    def command(name):
        return next(each for each in parser_for(name)._actions if each.dest == "command").choices[name]

    return {f"rotorscope {name}": sorted(set(flags(command(name)))) for name in COMMANDS}


def _routes():
    """`?name` is a parameter, `>name` a field of the request, and `<name` a field of the answer."""
    from service.api.app import create_app
    from tests.service.bench import open_lab

    with tempfile.TemporaryDirectory() as folder, open_lab(Path(folder)) as lab:
        schema = create_app(lab).openapi()

    def fields(node):
        if "$ref" in node:
            return fields(schema["components"]["schemas"][node["$ref"].rpartition("/")[2]])
        return [*node.get("properties", ()), *(name for each in node.get("anyOf", ()) for name in fields(each))]

    def words(operation):
        yield from (f"?{each['name']}" for each in operation.get("parameters", ()) if each["in"] == "query")
        answers = [answer for status, answer in operation["responses"].items() if status.startswith("2")]
        for sign, message in ((">", operation.get("requestBody", {})), *(("<", each) for each in answers)):
            for content in message.get("content", {}).values():
                yield from (sign + name for name in fields(content.get("schema", {})))

    return {
        f"{method.upper()} {path}": sorted(set(words(operation)))
        for path, operations in schema["paths"].items()
        for method, operation in operations.items()
    }


def main():
    now = present()
    if RECORD.exists() and (broken := breaks(recorded(), now)):
        sys.exit("Nothing was recorded. Restore these first:\n" + "\n".join(broken))
    lines = (f"{name}{_SEPARATOR}{' '.join(words)}" if words else name for name, words in now.items())
    RECORD.write_text("\n".join(lines) + "\n", encoding="utf-8")
    print(f"Recorded {len(now)} names, commands and routes.")


if __name__ == "__main__":
    sys.path.append(str(ROOT / "service" / "notebook" / "top-level"))
    main()
