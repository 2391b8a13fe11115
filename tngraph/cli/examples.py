from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from tngraph.errors import InputError, Location, warn
from tngraph.files import write_file


def run(
    folder: Annotated[
        str, Parameter(name=["FOLDER", "--output", "-o"], help="Where to put them.")
    ] = "examples",
) -> None:
    """Copy the example circuits into a folder. No file is overwritten."""
    package = Path(__file__).resolve().parents[1]
    # A wheel carries them inside the package, and a checkout beside it.
    source = (
        package / "_examples" if (package / "_examples").is_dir() else package.parent / "examples"
    )
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder: {error.strerror}", Location(folder)) from None
    for example in sorted(path for path in source.iterdir() if path.is_file()):
        target = Path(folder) / example.name
        if not target.exists():
            write_file(target, example.read_bytes())
        elif not target.is_file() or target.read_bytes() != example.read_bytes():
            warn("this file differs from the example, and is left as it is", Location(str(target)))
            continue
        print(target)
