"""Writing output files so that a failed run leaves the existing ones as they were."""

import contextlib
import os
import shutil
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from cirqcare.errors import InputError, LimitError
from cirqcare.formats.text import FilePath

Content = str | bytes | Iterable[str]


def check_not_input(output: FilePath, inputs: Iterable[FilePath]) -> None:
    """Refuses an output that is one of the inputs, under any name."""
    if os.path.exists(output) and any(
        os.path.exists(path) and os.path.samefile(path, output) for path in inputs
    ):
        raise InputError(f"{output} is an input, and would be overwritten. Name another file.")


def check_writable(path: FilePath) -> None:
    """Refuses an output path that cannot be written. Call it before the long work."""
    try:
        target = Path(os.path.realpath(path))
        if target.is_dir() or os.fspath(path).endswith(("/", os.sep)):
            fault = "it is a folder. Name a file"
        elif os.path.exists(path) and not target.is_file():
            fault = "it is not an ordinary file. Name another"
        elif not target.parent.is_dir():
            fault = f"the folder {target.parent} does not exist. Create it first"
        elif not os.access(target.parent, os.W_OK | os.X_OK):
            fault = "its folder is read-only. Name another"
        elif target.exists() and not os.access(target, os.W_OK):
            fault = "it is read-only. Name another file"
        else:
            return
    except (OSError, ValueError) as error:
        fault = str(error)
    raise InputError(f"Cannot write {path}: {fault}.")


def check_room(path: FilePath, size: float) -> None:
    """Refuses a file of about `size` bytes that its disk cannot hold."""
    free = shutil.disk_usage(Path(os.path.realpath(path)).parent).free
    if size > free:
        raise LimitError(
            f"{path} would take about {size / 1e9:.3g} GB, and its disk has {free / 1e9:.3g} GB "
            "free. Name a file on another disk, or use --format qasm3, which is far shorter."
        )


def write_files(contents: Mapping[Any, Content]) -> None:
    """Writes every file or none. Keys are paths, and text is written as UTF-8.

    Text that comes as an iterable of pieces is written piece by piece, and never held whole.
    A symbolic link is followed, and a file that is replaced keeps its permissions.
    """
    for path in contents:
        check_writable(path)
    targets = {Path(os.path.realpath(path)): content for path, content in contents.items()}
    if len(targets) < len(contents):
        raise InputError("Two outputs name the same file. Give each a name of its own.")
    replaced: list[tuple[Path, Path]] = []
    with contextlib.ExitStack() as cleanup:
        try:
            stages = {}
            for target, content in targets.items():
                # Beside the target, because a rename is atomic only within one file system.
                folder = tempfile.TemporaryDirectory(prefix=".cirqcare-", dir=target.parent)
                stages[target] = Path(cleanup.enter_context(folder))
                _stage(target, content, stages[target])
            for target, stage in stages.items():
                os.replace(stage / "new", target)
                replaced.append((target, stage / "old"))
        except BaseException as error:
            _restore(replaced)
            if isinstance(error, OSError):
                raise InputError(
                    f"Cannot write {target}: {error.strerror or error}. No file was changed."
                ) from error
            raise


def _stage(target: Path, content: Content, stage: Path) -> None:
    with open(stage / "new", "wb") as file:
        for piece in [content] if isinstance(content, str | bytes) else content:
            file.write(piece.encode() if isinstance(piece, str) else piece)
        file.flush()
        os.fsync(file.fileno())
    if target.exists():
        shutil.copymode(target, stage / "new")
        try:
            os.link(target, stage / "old")
        except OSError:  # Not every file system has hard links.
            shutil.copy2(target, stage / "old")


def _restore(replaced: list[tuple[Path, Path]]) -> None:
    for target, old in replaced:
        if old.exists():
            os.replace(old, target)
        else:
            target.unlink()
