"""What balancing works out. Amplitudes are peak-to-peak with the slow roll subtracted; intervals are at 95 %.

Jobs and recommendations store these models, so a change here needs a new version of the job's state. A field that
only clients need belongs in `documents`.
"""

from typing import Literal

from service.balancing.vectors import Vectors
from service.drawing.documents import RotorModel
from service.models import Interval, Model, ResultWarning
from service.weights.ideal import CorrectionOut, PlaneWeight
from service.weights.lists import MountedWeight

_ONE_SPEED = 1.03


class Curve(Model):
    """One probe's 1X at each of the speeds; null where it is not known."""

    name: str
    unit: str
    amplitude_pp: list[float | None]
    phase_lag_deg: list[float | None]
    error_pp: list[float | None] | None = None
    """Of a prediction: the true vector lies within this distance of it."""


class Curves(Model):
    rpm: list[float]
    channels: list[Curve]

    @property
    def is_sweep(self) -> bool:
        """False if all that is known is at one speed."""
        known = [rpm for at, rpm in enumerate(self.rpm) if any(e.amplitude_pp[at] is not None for e in self.channels)]
        return bool(known) and known[-1] > _ONE_SPEED * known[0]


class Peak(Model):
    """The largest 1X over all speeds and all probes in µm. Without those, over all in the first channel's unit."""

    amplitude_pp: float
    unit: str
    channel: str
    rpm: float
    compensated: bool | None = None
    """Whether a slow roll was subtracted. Null in results of older versions, which subtracted it if there was one."""


class RunCurves(Model):
    peak: Peak
    curves: Curves | None


class KeyReading(Model):
    channel: str
    rpm: float
    before_pp: float
    amplitude_pp: float
    amplitude_pp_ci95: Interval
    phase_lag_deg: float
    unit: str | None = None
    """Null in results of older versions, where it is that of the peak."""


class Prediction(Model):
    """What the rotor should do with a given set of weights."""

    peak: Peak
    peak_pp_ci95: Interval
    readings: list[KeyReading]
    """At the criticals and the operating speeds, or at the speeds that were chosen."""
    curves: Curves | None
    warnings: list[ResultWarning]


class ModalWeights(Model):
    """Proportions that act on these criticals and leave the others alone. Scale and turn the set as a whole."""

    rpm: list[float]
    weights: list[PlaneWeight]


class ModeHint(Model):
    """What one mode asks for, from a run with no trial weight. Masses are rough, in grams; null if unknown."""

    rpm: float
    damping_ratio: float
    crossed: bool
    weights: list[PlaneWeight]


class Alternative(Model):
    """The answer without the planes that `dependent_planes` names."""

    planes: list[str]
    """The planes left out."""
    corrections: list[CorrectionOut]
    peak_pp: float | None = None
    """The peak that these corrections should leave. Do not prefer them if that of `prediction` is lower."""


class Advice(Model):
    summary: str
    """The advice in one or two sentences."""
    method: Literal["least_squares", "min_max"]
    corrections: list[CorrectionOut]
    """The ideal weights to add, in grams at each plane's radius."""
    residual: list[CorrectionOut]
    """The same by least squares at all speeds and without limits: the opposite of the rotor's unbalance."""
    take_off: list[MountedWeight]
    put_on: list[MountedWeight]
    weights: list[MountedWeight]
    """All that the rotor carries afterwards."""
    peak_before: Peak
    prediction: Prediction
    """For `weights`, not for the ideal corrections."""
    max_measuring_rpm: float
    """The fastest speed that the advice draws on."""
    sweep_corrected: bool
    """The runs swept at different rates, so they were compared, and are predicted, in steady state."""
    without_planes: Alternative | None
    weak_planes: list[str]
    """Those that `weak_trial` warns of."""
    modal_sets: list[ModalWeights]
    covered_rpm: Interval | None = None
    """The lowest and the highest speed that the prediction holds for."""
    repeatability_cause: str | None = None
    """With `poor_repeatability`: `thermal_bow`, `runout`, `scatter` or `drift`."""
    model: RotorModel | None = None
    """The tuned model, if the advice comes from the rotor's drawing and not from trial runs alone."""
    vectors: Vectors | None = None
    """The readings and the influence coefficients behind the advice. Null in results of older versions."""
    warnings: list[ResultWarning]


class PlaneUnbalance(Model):
    plane: str
    unbalance_g_mm: float
    unbalance_g_mm_ci95: Interval


class Grade(Model):
    """Residual unbalance against ISO 21940-11. Each plane is allowed an equal share."""

    grade_mm_s: float
    service_rpm: float
    permissible_g_mm: float
    """For the whole rotor."""
    planes: list[PlaneUnbalance]
    achieved_mm_s: float
    """The grade that the worst plane just meets."""
    met: bool
    certain: bool
    """False if the intervals reach across the limit."""


class Verdict(Model):
    balanced: bool
    """Within the limits at all measured speeds, and those cover the rig's operating range."""
    summary: str
    accept_pp: float
    """The level of the probe that comes nearest to its own, or exceeds it most."""
    unit: str = "µm"
    """Of `accept_pp`."""
    vibration_ok: bool
    grade: Grade | None
    """Null without the rig's `balancing.rotor_mass_kg`, or if the runs cannot tell two planes apart."""
    covered_rpm: Interval | None = None
    """The lowest and the highest speed that was measured. The verdict says nothing of others."""
    only_where_measured: bool = False
    """The rotor is within the limits, but `balanced` is false because the operating range was not covered."""
    steady_peak: Peak | None = None
    """What a rotor that dwells at a critical would reach, if that is more than the sweep showed. It is then judged."""

    @property
    def hidden_by_sweep(self) -> bool:
        """The run stayed within the limit only because it swept quickly."""
        return self.steady_peak is not None and self.steady_peak.amplitude_pp > self.accept_pp

    @property
    def within_limits(self) -> bool:
        """More weights cannot improve the verdict."""
        return self.balanced or self.only_where_measured
