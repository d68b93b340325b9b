"""Where the style sheets and scripts are."""

from pathlib import Path

import msdash


def assets_folder() -> Path:
    """Inside the package when installed from a wheel, beside it in a checkout."""
    package = Path(msdash.__file__).parent
    return package / "assets" if (package / "assets").is_dir() else package.parent / "assets"
