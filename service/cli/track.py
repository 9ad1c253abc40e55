"""`rotorscope track`: a recording's 1X amplitude and phase against speed."""

import argparse
from pathlib import Path

from daq import FileFormatError
from daq.files import Recording
from service.cli.file_options import options_from, rig_from
from service.cli.output import Outcome
from service.config.rig import conventions_of
from service.display import as_text
from service.errors import InputError
from service.files import FileOptions, Measurement, keyphasor_wanted, load_measurement
from service.files.recordings import open_with
from service.files.references import pulse_channels
from service.files.tracked import channel_lines, track_document
from service.points import points_csv
from service.probes.recorded import recorded_rig
from service.probes.units import casing_of
from service.progress import stage


@stage("Preparing the points")
def run(args: argparse.Namespace) -> Outcome:
    _check_arguments(args)
    rig, options = rig_from(args), options_from(args)
    if not (options.keyphasor or options.no_keyphasor or options.speed_column or options.columns or rig):
        with stage(f"Reading {args.file}"), _opened(args.file, options) as recording:
            if not recorded_rig(recording.properties, recording.name) and (pulses := pulse_channels(recording)):
                raise keyphasor_wanted(recording, pulses)
    measurement = load_measurement(args.file, options, rig=rig, slow_roll_path=args.slow_roll_file, is_waveform=True)
    track = measurement.revolutions if args.per_rev and measurement.revolutions else measurement.points
    document = track_document(measurement, per_rev=args.per_rev)
    shown = [] if args.json else document.channels
    sections = [as_text(channel_lines(each, conventions_of(rig or measurement.rig))) for each in shown]
    sections.append(_summary(measurement, document.step_rpm))
    if args.csv is not None:
        args.csv.write_text(points_csv(track, measurement.units, has_phase=measurement.has_phase), encoding="utf-8")
        use = (
            ""
            if measurement.is_steady or not measurement.has_phase
            else f" Find its critical speeds with: rotorscope identify {args.csv}"
        )
        sections.append(f"Wrote {args.csv}.{use}")
    return Outcome(document, "\n\n".join(sections))


def _opened(path: Path, options: FileOptions) -> Recording:
    try:
        return open_with(path, options, options.rate_hz)
    except FileFormatError:
        # A missing rate is asked for later. Any will do for telling pulses from vibration.
        return open_with(path, options, options.rate_hz or 1000.0)


def _check_arguments(args: argparse.Namespace) -> None:
    if args.per_rev and args.step_rpm is not None:
        raise InputError("--step and --per-rev exclude each other. Give one of them.")
    inputs = [path for path in (args.file, args.config, args.slow_roll_file) if path is not None and path.exists()]
    if args.csv is not None and args.csv.exists() and any(map(args.csv.samefile, inputs)):
        raise InputError(f"{args.csv}: --csv would overwrite an input. Give the table another name.")
    if args.csv is not None and not args.csv.absolute().parent.is_dir():
        raise InputError(f"{args.csv}: there is no folder {args.csv.parent}. Create it, or give --csv another path.")


def _summary(measurement: Measurement, step_rpm: float | None) -> str:
    track = measurement.revolutions or measurement.points
    summary = f"{len(track)} revolutions between {track.rpm.min():.0f} and {track.rpm.max():.0f} rpm."
    if step_rpm is not None and measurement.is_steady:
        summary += " That is one speed, so all are averaged into one point; --per-rev shows each revolution."
    elif step_rpm is not None:
        summary += f" Each point averages a step of {step_rpm:g} rpm; --step or --per-rev changes that."
    if not measurement.has_phase:
        return summary
    if set(track.channels) <= set(casing_of(measurement.rig)):
        return f"{summary} Casing sensors have no runout to subtract."
    if measurement.slow_roll is None:
        option = "--slow-roll-file" if measurement.is_steady else "--slow-roll"
        return f"{summary} The vectors are raw; {option} subtracts the runout."
    low, high = measurement.slow_roll.range_rpm
    return f"{summary} The slow roll measured from {low:.0f} to {high:.0f} rpm is subtracted."
