"""The arguments of every command that reads a recording or a response table."""

import argparse
from pathlib import Path
from typing import Any

from service.cli.arguments.numbers import finite_number, positive_number

_MOTIONS = ("displacement", "velocity", "acceleration")


class _Column(argparse.Action):
    """Gathers each `--column` into the mapping of `FileOptions.columns`. A word without `=` is the role."""

    def __call__(
        self, parser: argparse.ArgumentParser, namespace: argparse.Namespace, values: Any, option: str | None = None
    ) -> None:
        column, *words = values
        if not words:
            parser.error(f"{option} {column}: say what the column is, as in {option} 2 amplitude unit=mil")
        settings = dict(word.split("=", 1) if "=" in word else ("role", word) for word in words)
        columns = namespace.columns or {}
        namespace.columns = columns | {column: columns.get(column, {}) | settings}


def add_file_arguments(parser: argparse.ArgumentParser, *, tables: bool = True) -> None:
    """Add FILE and the options that say how to read it. Each is stored under its name in `FileOptions`."""
    kinds = "a recording (CSV, TDMS, WAV, MAT, NPZ, LVM, UFF58)"
    parser.add_argument(
        "file", metavar="FILE", type=Path, help=f"a response table (CSV, XLSX), or {kinds}" if tables else kinds
    )
    add_reading_arguments(parser, tables=tables)


def add_reading_arguments(parser: argparse.ArgumentParser, *, tables: bool = True) -> None:
    """The options alone, for a command whose files are named elsewhere."""
    _add_recording_arguments(parser)
    if tables:
        _add_table_arguments(parser)
    add = parser.add_argument_group("any file").add_argument
    add("--channels", metavar="NAME", nargs="+", help="use only these channels")
    add("--speed-column", metavar="HEADER", help="the column or channel that holds the rotor's speed")
    add("--speed-unit", type=str.lower, choices=("rpm", "hz", "rad/s"), help="the unit of the speeds")
    add("--unit", help="the unit of the vibration, such as um, mil, mm/s or g")
    add("--quantity", type=str.lower, choices=_MOTIONS, help="what the channels measure, if their unit does not say")
    add("--read-as", type=str.lower, choices=("table", "recording"), help="what a text file is")
    add(
        "--column",
        dest="columns",
        metavar=("COLUMN", "SETTING"),
        nargs="+",
        action=_Column,
        help="correct one column, as in: --column 2 amplitude channel=DE unit=mil amplitude=pk",
    )
    add("--decimal", type=_decimal_mark, choices=("point", "comma"), help="the decimal mark of a text file")
    add("--encoding", metavar="NAME", help="the encoding of a text file, such as cp1250")
    add = parser.add_argument_group("slow-roll compensation (off unless asked for)").add_argument
    add("--slow-roll", action="store_true", help="subtract the runout, from a range found automatically")
    add("--slow-roll-range", metavar=("FROM", "TO"), nargs=2, type=finite_number, help="take it from these rpm")
    add("--slow-roll-file", metavar="FILE", type=Path, help="take it from another run")


def _add_recording_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("recordings").add_argument
    add("--keyphasor", metavar="NAME", help="the once-per-turn channel")
    add("--rate", dest="rate_hz", metavar="HZ", type=positive_number, help="the sample rate, if the file states none")
    add("--config", metavar="FILE", type=Path, help="a rig's config, whose probes turn volts into µm")
    add("--step", dest="step_rpm", metavar="RPM", type=positive_number, help="the width of a speed step")
    add("--orders", metavar="N", nargs="+", type=positive_number, help="orders besides 1X (default: 2 3)")
    add("--polarity", choices=("auto", "negative", "positive"), help="the sense of the pulse; a notch is negative")
    add("--threshold", metavar="LEVEL", type=finite_number, help="the keyphasor's trigger level")
    add("--hysteresis", metavar="LEVEL", type=positive_number, help="the keyphasor's hysteresis")
    add("--pulses-per-turn", metavar="N", type=int, help="how many pulses one turn gives (default: 1)")
    add("--missing-teeth", metavar="N", type=int, help="a wheel's gap: 1 with --pulses-per-turn 36 is a 36-1 wheel")
    add("--index", metavar="NAME", help="the once-per-turn channel of the encoder that --keyphasor names")
    add("--no-keyphasor", action="store_true", default=None, help="estimate the speed from the vibration; no phase")
    add("--group", metavar="NAME", help="the TDMS group, or MAT or NPZ variable, that holds the samples")


def _add_table_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("tables, where the header does not say").add_argument
    add("--amplitude", type=str.lower, choices=("pk", "pp", "rms"), help="zero-to-peak, peak-to-peak or RMS")
    add("--phase", type=str.lower, choices=("lag", "lead"), help="how the phases count")
    add("--phase-unit", type=str.lower, choices=("deg", "rad"), help="the unit of the phases")
    add("--sheet", metavar="NAME", help="a workbook's sheet, by name or by number from 1")


def _decimal_mark(text: str) -> str:
    return {".": "point", ",": "comma"}.get(text, text.lower())
