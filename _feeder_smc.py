"""What the five packages share, under a name that no user's file is likely to have."""

from importlib.util import find_spec
from pathlib import Path

PACKAGES = ("components", "weather", "protection", "smc", "studies")
ROOT = Path(__file__).resolve().parent


def refuse_hidden_packages() -> None:
    """Explain it when a file such as the user's own `weather.py` is found before our package."""
    for name in PACKAGES:
        spec = find_spec(name)
        if spec and spec.origin and Path(spec.origin).resolve().parent != ROOT / name:
            found = Path(spec.origin)
            hider = found.parent if found.stem == "__init__" else found
            raise ImportError(
                f'{hider} hides the package "{name}" of feeder-smc. Rename it, or run from another folder.'
            )
