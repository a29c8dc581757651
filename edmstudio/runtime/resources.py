"""Where the bundled files are: inside the package when installed, beside it in a checkout."""

from pathlib import Path


def resource_path(*names: str) -> Path:
    """The path of a file or folder under `resources/`."""
    package = Path(__file__).resolve().parents[1]
    installed = package / "resources"
    return (installed if installed.is_dir() else package.parent / "resources").joinpath(*names)
