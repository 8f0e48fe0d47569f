"""Where the Snakefile, the profiles and the examples are."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent.parent
DEFAULT_EXAMPLE = "us-banks"


def bundle_root() -> Path:
    """The checkout when the package runs from one, since an editable install's copies go stale."""
    checkout = _PACKAGE.parent.parent
    return (
        checkout if _PACKAGE.parent.name == "scripts" and (checkout / "Snakefile").is_file() else _PACKAGE / "bundled"
    )
