"""Write docs/python-reference.md from the docstrings. Run `python docs/python_reference.py` after you change one."""

import importlib
import inspect
import re
import sys
import typing
from pathlib import Path

from service.descriptions import descriptions

DOCS = Path(__file__).resolve().parent
PAGE = DOCS / "python-reference.md"
FRONT_DOOR = {
    "Files and arrays": ["load", "track", "Run", "balance"],
    "Results": ["Result", "Points", "CriticalSpeeds", "Findings", "Stress", "Balance", "Recommendation", "Listing"],
    "A rig": ["Client", "SimulatedRig", "StoredRun", "Job", "BalancingJob", "SlowSpeedJob"],
}
ROWS = {
    "Points": "channels",
    "CriticalSpeeds": "modes",
    "Findings": "findings",
    "Stress": "points",
    "Balance": "corrections",
}
"""The list whose entries are a result's records."""
SUBJECTS = {
    "Shared types": "analysis",
    "Tracking": "analysis.tracking",
    "Critical speeds": "analysis.criticals",
    "Balancing": "analysis.balancing",
    "Findings and faults": "analysis.findings",
    "Acceptance region": "analysis.acceptance",
    "Whirl and stress": "analysis.whirl",
    "Spectra": "analysis.spectra",
    "Comparing runs": "analysis.bode",
    "Slow-speed balancing": "analysis.slow_speed",
    "Conventions": "analysis.conventions",
}
_INTRODUCTION = """\
# Python reference

This page lists all that `import rotorscope` offers, and then the functions of the `analysis` package.
Begin with [Python](python.md), which has examples. `docs/python_reference.py` writes this page from the docstrings."""
_ANALYSIS = """\
## The analysis package

These functions take NumPy arrays and return frozen objects. Their amplitudes are zero-to-peak. `run.response` gives a
run in the form that they take. `help(name)` shows the arguments, the units, an example and the source of the method."""
_SECTION = re.compile(r"^(Args|Attributes):\n((?:    .*\n?)+)", re.MULTILINE)


def page():
    import rotorscope

    parts, listed = [_INTRODUCTION], set()
    for title, names in FRONT_DOOR.items():
        parts.append(f"## {title}")
        for name in names:
            thing = getattr(rotorscope, name)
            parts += [f"### {name}", *(_class if inspect.isclass(thing) else _function)(name, thing, listed)]
    errors = [getattr(rotorscope, name) for name in rotorscope.__all__ if name.endswith("Error")]
    rows = [(each.__name__, each.status, _summary(each)) for each in sorted(errors, key=lambda each: each.status)]
    parts += ["## Errors", _table(("Exception", "HTTP status", "Meaning"), rows), _ANALYSIS]
    for title, module in SUBJECTS.items():
        parts += _subject(title, importlib.import_module(module))
    return "\n\n".join(filter(None, parts)) + "\n"


def _function(name, function, listed):
    """A table of options stands once, at the first function that takes them."""
    text, rows = _parsed(function)
    fields = getattr(function, "option_fields", {})
    texts = descriptions(function.request) if fields else {}
    rows += [(key, _meaning(fields[key], texts.get(key))) for key in fields if (key, texts.get(key)) not in listed]
    listed |= {(key, texts.get(key)) for key in fields}
    call = _call(name, function, without=fields)
    return [f"**`{call}`**  \n{text}", _table(("Argument", "Meaning"), rows)]


def _class(name, kind, listed):
    """A member that a public base class has is listed there."""
    import rotorscope

    public = [base for base in kind.__mro__[1:] if getattr(rotorscope, base.__name__, None) is base]
    own = [base for base in kind.__mro__ if base.__module__.startswith("service.notebook") and base not in public]
    members = {
        key: each
        for base in own[::-1]
        for key, each in vars(base).items()
        if not key.startswith(("_", "model_", "to_dict"))
    }
    members = {key: each for key, each in members.items() if not any(hasattr(base, key) for base in public)}
    parsed = [_parsed(base, section) for base in own[::-1] if vars(base).get("__doc__") for section in ["Attributes"]]
    arguments = _parsed(kind)[1]
    attributes = [row for _, rows in parsed for row in rows]
    attributes += [(key, _summary(each)) for key, each in members.items() if isinstance(each, property)]
    parts = [f"**`{_call(name, kind)}`**" * bool(arguments), *(text for text, _ in parsed[::-1])]
    parts += [_table(("Argument", "Meaning"), arguments), _table(("Attribute", "Meaning"), attributes)]
    if model_fields := getattr(kind, "model_fields", None):
        parts += _fields("It has", kind)
        if rows := ROWS.get(name):
            (row,) = typing.get_args(model_fields[rows].annotation)
            row = typing.get_args(row.model_fields["points"].annotation)[0] if rows == "channels" else row
            parts += _fields("Each point of a channel has" if rows == "channels" else f"Each of `{rows}` has", row)
    methods = {key: each for key, each in members.items() if inspect.isfunction(each)}
    return [*parts, *(part for key, each in methods.items() for part in _function(key, each, listed))]


def _fields(opening, model):
    """Only a field that needs an explanation gets a row."""
    texts = descriptions(model)
    rows = [(key, " ".join(text.split())) for key, text in texts.items()]
    plain = ", ".join(f"`{key}`" for key in model.model_fields if key not in texts)
    return [
        f"{opening} {plain}{', and' if plain and rows else ''}{' these attributes:' if rows else '.'}".replace(
            "  ", " "
        ),
        _table(("Attribute", "Meaning"), rows),
    ]


def _subject(title, module):
    names = getattr(module, "__all__", None) or [name for name in vars(module) if not name.startswith("_")]
    things = {name: getattr(module, name) for name in names}
    ours = {name: each for name, each in things.items() if getattr(each, "__module__", "").startswith("analysis")}
    rows = [(name, _summary(each)) for name, each in ours.items() if inspect.isfunction(each)]
    classes = ", ".join(f"`{name}`" for name, each in ours.items() if inspect.isclass(each))
    opening = f"Import these from `{module.__name__}`." + f" Its classes are {classes}." * bool(classes)
    return [f"### {title}", opening, _table(("Function", "What it does"), rows)]


def _parsed(thing, section="Args"):
    """The docstring's text, and the entries of one section."""
    doc = inspect.cleandoc(thing.__doc__ or "") + "\n"
    entries = "".join(body for title, body in _SECTION.findall(doc) if title == section)
    rows = re.findall(r"^    (\S+): (.*(?:\n        .*)*)", entries, re.MULTILINE)
    return _SECTION.sub("", doc).strip(), rows


def _call(name, thing, without=()):
    words = []
    for each in inspect.signature(thing).parameters.values():
        if each.kind is each.KEYWORD_ONLY and each.name not in without and not any(word[0] == "*" for word in words):
            words.append("*")
        if each.name != "self" and each.name not in without:
            words.append(str(each.replace(annotation=each.empty)).replace("'", '"'))
    return f"{name}({', '.join([*words, *['**options'] * bool(without)])})"


def _meaning(field, description):
    listed = "".join(re.findall(r"Literal\[(.*?)\]", str(field.annotation)))
    choices = ", ".join(f'`"{each}"`' for each in sorted(re.findall(r"'(.*?)'", listed)))
    text = (description or "") + f" It is one of {choices}." * bool(choices)
    if not field.is_required() and isinstance(field.default, str | int | float) and field.default:
        text += f" The default is `{field.default!r}`.".replace("'", '"')
    return text


def _summary(thing):
    return inspect.cleandoc(thing.__doc__ or "").partition("\n\n")[0]


def _table(header, rows):
    cells = [[f"`{name}`", *(" ".join(str(each).split()).replace("|", r"\|") for each in rest)] for name, *rest in rows]
    lines = [f"| {' | '.join(header)} |", "|---" * len(header) + "|", *(f"| {' | '.join(row)} |" for row in cells)]
    return "\n".join(lines) if rows else ""


if __name__ == "__main__":
    sys.path[:0] = [str(DOCS.parent), str(DOCS.parent / "service" / "notebook" / "top-level")]
    PAGE.write_text(page(), encoding="utf-8")
