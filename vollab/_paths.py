"""Where the bundled data and notebooks are, in a checkout and in an installed wheel."""

from pathlib import Path

PACKAGE = Path(__file__).resolve().parent
IN_CHECKOUT = not (PACKAGE / "_bundled").is_dir()
_ROOT = PACKAGE.parent if IN_CHECKOUT else PACKAGE / "_bundled"
BUNDLED_DATA = _ROOT / "data"
NOTEBOOKS = _ROOT / "notebooks"
