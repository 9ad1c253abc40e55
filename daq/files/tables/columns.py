"""What a table's column holds, from its header: `Probe 1 Ampl (mil pp)`, `phase_1x_deg_lead`, `Speed [Hz]`."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Literal

from daq.files.text.encoding import from_text_cell
from daq.units import AMBIGUOUS_SPELLINGS, RPM_PER, Measure, Motion, Unit, known_unit, motion_in, parse_unit

Role = Literal[
    "speed", "amplitude", "phase", "re", "im", "channel", "unit", "motion", "order", "time", "duration", "turns",
    "direction", "flags", "sigma", "direct", "mean", "other",
]  # fmt: skip

# Where a header has words of several roles, the first role wins: `phase_std` is no phase, and `Amp error` no amplitude.
_ROLE_WORDS: dict[Role, str] = {
    "other": "current temp temperature torque coherence setpoint commanded nx not",
    "sigma": "uncertainty sigma std stdev stddev sd err error",
    "direct": "direct overall unfiltered",
    "flags": "flag flags",
    "phase": "phase phases phs ph pha phi φ ϕ angle ang phasenwinkel winkel fase arg",
    "re": "re real realteil",
    "im": "im imag imaginary imaginärteil",
    "amplitude": "amplitude amplitudes amp ampl amplitud ampiezza magnitude mag magn betrag modulus abs",
    "speed": "speed drehzahl vitesse velocidad frequency freq frequenz omega ω",
    "mean": "mean gap dc",
    "duration": "duration",
    "time": "time timestamp elapsed zeit datetime",
    "turns": "turns",
}
_WHOLE_HEADERS: dict[Role, str] = {
    "channel": r"(?:ch|chan|channel|probe|sensor|kanal|(?:meas\w* )?point|location)(?: name| id| no)?|name|tag",
    "unit": r"(?:amp\w* )?units?|einheit",
    "order": r"order|harmonic",
    "direction": r"direction|sweep",
    "motion": r"quantity|(?:sensor |transducer |measurement )?type|transducer",
    "time": r"t(?: m?s| sec)?|seconds|date(?: time)?|datum",
    "speed": r"[nfw]",
}
# These may also say where a probe is, as in `load side amp`.
_PLACES_OR_QUANTITIES = frozenset({"load", "power", "target"})
_VIBRATION = frozenset({"vibration", "vib", "response"})
_FILLERS = frozenset({"part", "value", "of"})
_MEASURE_WORDS: dict[str, Measure] = {"single": "pk", "double": "pp"}
_MOST_WORDS_IN_UNIT = 9
_TOKEN = re.compile(r"(?P<order>(?:0[._,p]\d+|\d+(?:[.,]\d+)?)[x×](?![^\W_]))|(?P<word>°|[^\W_]+)", re.IGNORECASE)
_CAMEL = re.compile(r"(?<=[a-z]{2}|[UM]m)(?=[A-Z])|(?<=\d[Xx])(?=[A-Z][a-z])|(?<=[XY\d])(?=[A-Z][a-z]{2})")
_NUMBERED_ROLE = re.compile(
    r"(?i)\b(amplitude|ampl|amp|magnitude|mag|phase|phs|phi|ph|angle|lag|lead|real|imag|re|im)(?=\d)"
)


@dataclass(frozen=True)
class Column:
    """`name` is what remains of the header for the channel. The texts are empty where the header does not say."""

    index: int
    header: str
    role: Role | None = None
    name: str = ""
    order: float | None = None
    unit: str = ""
    measure: Measure | None = None
    sense: str = ""
    hinted: bool = False
    """It has no role, but looks like a vibration amplitude."""
    is_split_off: bool = False
    """It is the second half of another column's cells."""
    motion: Motion | None = None
    given: frozenset[str] = frozenset()
    """The `ColumnOptions` that the user gave for it."""
    overridden: tuple[tuple[str, str], ...] = ()
    """What the header says, and what the user gave instead."""

    @cached_property
    def key(self) -> str:
        """Equal for the columns of one channel."""
        return re.sub(r"[\W_]+", "", self.name.casefold())


@dataclass(frozen=True)
class _Token:
    kind: str
    text: str
    start: int
    end: int
    bracketed: bool


def read_headers(headers: Sequence[str]) -> list[Column]:
    """A word that also stands in a phase's header is a name and no unit, like the V of `Amp V` and `Phase V`."""
    words = {word for header in headers for word in re.findall(r"[^\W_]+", header.casefold())}
    # Beside a `2Y`, `2X` is the X probe at bearing 2 and no order.
    probes = {f"{word[:-1]}x" for word in words if re.fullmatch(r"\d+y", word)}
    first = [read_header(i, header, (), probes) for i, header in enumerate(headers)]
    names = {word for each in first if each.role == "phase" for word in re.findall(r"[^\W_]+", each.name.casefold())}
    return [read_header(i, header, names, probes) for i, header in enumerate(headers)]


def read_header(
    index: int,
    header: str,
    names: Collection[str] = (),
    probe_names: Collection[str] = (),
    *,
    as_role: Role | None = None,
) -> Column:
    text = from_text_cell(header)[:300].replace("Âµ", "µ").replace("Â°", "°").replace("º", "°")
    plain = " ".join(re.findall(r"[^\W_]+", text.casefold()))
    for whole_role, pattern in _WHOLE_HEADERS.items():
        if as_role in (None, whole_role) and re.fullmatch(pattern, plain):
            return Column(index, header, whole_role, unit=known_unit(plain.split()[-1]) or "")
    tokens = _probes_as_names(_tokens(text), probe_names)
    role, role_token = _role(tokens)
    if as_role not in (None, role):
        role, role_token = as_role, None
    column = Column(
        index, header, role, hinted=any(token.text in _VIBRATION or motion_in(token.text) for token in tokens)
    )
    kept = []
    unit_end = 0
    for position, token in enumerate(tokens):
        if position < unit_end:
            continue
        late = token.bracketed or (token.start > role_token.start if role_token else position > 0)
        unit, count = _unit_at(text, tokens[position:], column.role, late and token.text not in names)
        if count:
            unit_end = position + count
            # In `Amp in mm`, the first unit was only a word.
            symbol = column.unit if token.text == "in" and column.unit else unit.symbol or column.unit
            column = replace(column, unit=symbol, measure=unit.measure or column.measure)
        elif token.text in _MEASURE_WORDS and role_token and tokens[position + 1 :][:1] == [role_token]:
            column = replace(column, measure=_MEASURE_WORDS[token.text])
        elif (taken := _take(column, token)) is not None:
            column = taken
        elif token.text not in _FILLERS and token.text not in _ROLE_WORDS.get(role or "unit", "").split():
            kept += [] if token is role_token else [position]
    return _finish(replace(column, name=_joined(text, tokens, kept)))


def _tokens(text: str) -> list[_Token]:
    # Split `AmpX` and `amp1`, keeping each token's place in the header.
    cuts = sorted(
        {0, len(text), *(m.end() for m in _CAMEL.finditer(text)), *(m.end() for m in _NUMBERED_ROLE.finditer(text))}
    )
    tokens = []
    for start, end in pairwise(cuts):
        for found in _TOKEN.finditer(text, start, end):
            before = text[: found.start()]
            bracketed = sum(map(before.count, "([")) > sum(map(before.count, ")]"))
            tokens.append(_Token(found.lastgroup or "", found[0].casefold(), found.start(), found.end(), bracketed))
    return tokens


def _probes_as_names(tokens: list[_Token], probe_names: Collection[str]) -> list[_Token]:
    """In `Probe 1X 1X Amp`, only the last is the order."""
    orders = [token for token in tokens if token.kind == "order"]
    has_y_probe = any(re.fullmatch(r"\d+y", token.text) for token in tokens)
    lone_probe = len(orders) == 1 and orders[0].text in probe_names and not has_y_probe
    named = orders if lone_probe else orders[:-1]
    return [replace(token, kind="word") if token in named else token for token in tokens]


def _role(tokens: Sequence[_Token]) -> tuple[Role | None, _Token | None]:
    other = next((token for token in tokens if token.text in _PLACES_OR_QUANTITIES), None)
    for role, words in _ROLE_WORDS.items():
        for token in tokens:
            if token.text in words.split():
                is_vector = role in ("amplitude", "phase", "re", "im") and not token.bracketed
                return (role, token) if is_vector or other is None else ("other", other)
    return (None, None) if other is None else ("other", other)


def _unit_at(text: str, tokens: Sequence[_Token], role: Role | None, may_be_unit: bool) -> tuple[Unit, int]:
    """The longest run of these tokens that spells a unit or a measure that suits the role, and how many it takes."""
    for count in range(min(len(tokens), _MOST_WORDS_IN_UNIT), 0, -1):
        unit = parse_unit(text[tokens[0].start : tokens[count - 1].end])
        fits = {"phase": unit.quantity == "angle", "speed": unit.quantity == "speed", "time": unit.quantity == "time"}
        fits |= dict.fromkeys(("amplitude", "re", "im"), unit.is_signal)
        suits = fits.get(role or "", unit.quantity != "unknown" and (unit.symbol != "s" or role is not None))
        is_name = tokens[0].text in AMBIGUOUS_SPELLINGS and not may_be_unit and not unit.symbol.endswith(("s", "²"))
        if (suits and not is_name) or (unit.measure and not unit.symbol):
            return unit, count
    return Unit(), 0


def _take(column: Column, token: _Token) -> Column | None:
    """The column with the order or the sense of phase that this token gives, or None if it gives neither."""
    if token.kind == "order":
        order = float(re.sub(r"[_,p]", ".", token.text[:-1]))
        return replace(column, order=order, hinted=True) if 0 < order <= 64 else None
    if token.text in ("lag", "lead", "lagging", "leading") and column.role in ("phase", None):
        return replace(column, sense="lead" if token.text.startswith("lead") else "lag")
    return None


def _joined(text: str, tokens: Sequence[_Token], kept: Sequence[int]) -> str:
    """The kept tokens, with the header's own spelling and separators."""
    name = ""
    for position in kept:
        token = tokens[position]
        between = text[tokens[position - 1].end : token.start] if name else ""
        name += (" " if re.search(r"[()\[\]]", between) else between) + text[token.start : token.end]
    return name


def _finish(column: Column) -> Column:
    """Without a telling word, the unit gives the role."""
    if column.role is not None:
        return column
    if re.search(r"(?i)rpm(?: ?/ ?|_|_per_)s(?:ec)?\b", column.header):
        return replace(column, role="other")  # The sweep rate.
    if column.unit in RPM_PER:
        return replace(column, role="speed")
    if column.unit in ("deg", "rad") or column.sense:
        return replace(column, role="other" if column.name.casefold().endswith((" c", " f")) else "phase")
    return replace(column, hinted=column.hinted or bool(column.measure) or parse_unit(column.unit).is_signal)
