"""The examples that ship with opsd."""

import os
from pathlib import Path

from opsd.errors import UsageError
from opsd.wording import listed, suggestion

DEFAULT_EXAMPLE = "tibet-winter"


def config_folder() -> Path:
    """Inside the package once installed; beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    return package / "config" if (package / "config").is_dir() else package.parent / "config"


def example_names() -> list[str]:
    """What `init --example` takes."""
    return sorted(path.parent.name for path in config_folder().glob("examples/*/opsd.toml"))


def copy_example(name: str, folder: Path) -> list[Path]:
    """Write an example's files, or none of them if any is there already."""
    if name not in example_names():
        raise UsageError(f"there is no example {name!r}; {suggestion(name, example_names())}")
    source = config_folder() / "examples" / name
    files = sorted(path for path in source.iterdir() if path.suffix in (".toml", ".csv"))
    targets = [folder / path.name for path in files]
    if taken := [str(target) for target in targets if os.path.lexists(target)]:
        raise UsageError(f"init overwrites nothing, and found {listed(taken)}; name another folder")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for path, target in zip(files, targets, strict=True):
            with target.open("xb") as file:
                file.write(path.read_bytes())
    except OSError as error:
        raise UsageError(f"cannot write to {folder}: {error.strerror}; name another") from None
    return targets
