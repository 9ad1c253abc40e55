"""What the console calls the settings that messages name. The console and reports word their messages from this."""

from service.errors import with_setting_names

LABELS = {
    # Importing a file, and tracking a run again
    "amplitude": "Amplitude",
    "channels": "Channels",
    "columns": "Columns",
    "decimal": "Decimal",
    "encoding": "Encoding",
    "group": "Group",
    "index": "Index of an encoder",
    "keyphasor": "Keyphasor",
    "missing_teeth": "Missing teeth",
    "no_keyphasor": "No keyphasor",
    "phase": "Phase",
    "phase_unit": "Phase unit",
    "pulses_per_turn": "Pulses per turn",
    "quantity": "Quantity",
    "rate_hz": "Rate (Hz)",
    "read_as": "Read as",
    "sheet": "Sheet",
    "slow_roll": "Subtract the slow roll",
    "speed_column": "Speed column",
    "speed_unit": "Speed unit",
    "step_rpm": "Step (rpm)",
    "unit": "Unit",
    # Profiles
    "from_rpm": "From (rpm)",
    "to_rpm": "To (rpm)",
    "rate_rpm_s": "Rate (rpm/s)",
    # Analyses of a run
    "sweep_rate_rpm_s": "Sweep rate of a table (rpm/s)",
    "ultimate_mpa": "Ultimate (MPa)",
    "pairs": "Pair of probes",
    # Jobs
    "coefficients_from_job": "Reuse trials of job",
    "max_weights": "Most weights to change in a plane",
    "measure_time_constants": "Measuring time (time constants)",
    "rpm": "Speed (rpm)",
    "runout_s": "Runout time (s)",
    "trial_mass_g": "Trial mass (g)",
    "trials": "Trial runs",
}


def with_labels(message: str) -> str:
    """A message for a reader who sees no field names.

    >>> with_labels("Give the rate with `rate_hz`.")
    'Give the rate with “Rate (Hz)”.'
    """
    return with_setting_names(message, {name: f"“{label}”" for name, label in LABELS.items()})
