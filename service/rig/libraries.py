"""SciPy loads a submodule at its first use, which can take a second. The rig's threads must never wait for that."""

from importlib import import_module

from service.config.rig import RigConfig


def load_libraries(rig: RigConfig) -> None:
    """Load what acquisition, the recorder and the forecast will use on this rig. Call it before they start."""
    names = ["nptdms", "scipy.linalg"]
    if rig.actuators is not None or any(probe.is_casing for probe in rig.probes):
        names.append("scipy.signal")
    for name in names:
        import_module(name)
