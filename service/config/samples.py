"""The sample configs that come with Rotorscope."""

from pathlib import Path


def sample_path(name: str = "simulated.toml") -> Path:
    """A file under `configs/`, which a wheel carries inside this package and a checkout beside it."""
    package = Path(__file__).resolve().parents[1]
    installed = package / "configs"
    return (installed if installed.is_dir() else package.parent / "configs") / name
