"""Rules that every message must keep, so that the console and reports can word it for their readers."""

import ast
import re
from functools import cache
from pathlib import Path

from service.setting_labels import LABELS

ROOT = Path(__file__).parents[2]
NEVER_IN_A_BROWSER = re.compile(
    r"service/(cli|notebook|demo|config|validation|backends|access|api/(openapi|session|run_data|metrics)"
    r"|archive/(backup|retention)|store/(database|claim)|balancing/(case\w*|requests|\w+/documents)\.py|whirl/(pair|what_if)"
    r"|commissioning/(calibration|check)\.py)|daq/(ni|modbus|soundcard|plugins|replay)"
)
"""Command lines, files of cases, start-up, and requests that the console does not make."""
ONLY_THROUGH_REST = {"weights", "station", "start", "end", "span_s", "point", "order"}


@cache
def messages():
    """Each text that is not a docstring, with `{expression}` for what is put into it."""
    found = []
    for path in (path for package in ("analysis", "daq", "service") for path in (ROOT / package).rglob("*.py")):
        if NEVER_IN_A_BROWSER.match(name := path.relative_to(ROOT).as_posix()):
            continue
        waiting = [ast.parse(path.read_text("utf-8"))]
        while waiting:
            match node := waiting.pop():
                case ast.Expr(ast.Constant()) | ast.keyword("description"):
                    pass
                case ast.Constant(str(text)):
                    found.append((f"{name}:{node.lineno}", text))
                case ast.JoinedStr(parts):
                    texts = (p.value if isinstance(p, ast.Constant) else f"{{{ast.unparse(p.value)}}}" for p in parts)
                    found.append((f"{name}:{node.lineno}", "".join(texts)))
                case _:
                    waiting += ast.iter_child_nodes(node)
    return [(place, text) for place, text in found if text.count(" ") >= 2]


def words_of(text):
    return re.sub(r"\{.*?}", "", text)


def test_no_message_names_a_flag():
    assert [each for each in messages() if re.search(r"(?<![-\w])--[a-z]", each[1])] == []


def test_a_setting_stands_in_backticks_and_has_a_label():
    known = LABELS.keys() | ONLY_THROUGH_REST
    assert [
        (place, name) for place, text in messages() for name in re.findall(r"`(\w+)`", text) if name not in known
    ] == []
    bare = re.compile(rf"(?<![`.\w])({'|'.join(name for name in LABELS if '_' in name)})\b")
    in_service = [(place, words_of(text)) for place, text in messages() if place.startswith("service")]
    assert [each for each in in_service if bare.search(each[1]) and "config" not in each[1]] == []


def test_the_console_has_a_control_with_each_label():
    modules = [path.read_text("utf-8") for path in (ROOT / "service/console/static").rglob("*.js")]

    def has_control(name, label):
        return any(f'"{label}"' in text or ("labelOf(" in text and f'"{name}"' in text) for text in modules)

    assert [name for name, label in LABELS.items() if not has_control(name, label)] == []


def test_a_length_in_a_sentence_carries_its_unit():
    """Only then is it converted to mil, and a bare number beside a converted one would be read in the wrong unit."""
    bare = re.compile(r"\{(?![^{}]*(argmax|len\())[^{}]*(_um|_pp)\b[^{}]*}(?! (µm|pp|\{[\w.]*(unit|label)}|(to|±) \{))")
    assert [each for each in messages() if bare.search(each[1])] == []
