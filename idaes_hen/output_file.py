"""Writing a file whole, or not at all."""

from __future__ import annotations

import os
import shutil
import uuid
from pathlib import Path

from idaes_hen.errors import InputError


def _unwritable(path: str | os.PathLike[str], error: OSError) -> InputError:
    return InputError(
        f"{path}: cannot be written ({error.strerror}). Close it if it is open elsewhere, "
        "or choose another place."
    )


def _draft_of(target: Path) -> Path:
    return target.with_name(f".{uuid.uuid4().hex}.part")


def check_writable(path: str | os.PathLike[str]) -> None:
    """Try what `write_whole` will do, so that a bad path is known before the work is done."""
    target = Path(os.path.realpath(path))
    if not os.path.isdir(target.parent):
        raise InputError(f"{path}: the folder {Path(path).parent} does not exist. Create it first.")
    if os.path.exists(target) and not os.path.isfile(target):
        raise InputError(f"{path}: it is not a plain file. Choose another name.")
    # Only its own name shows whether the file system allows that name.
    trial = _draft_of(target) if os.path.exists(target) else target
    try:
        with trial.open("xb", buffering=0) as file:
            try:
                file.write(b"\n")
            finally:
                file.close()
                trial.unlink()
    except OSError as error:
        raise _unwritable(path, error) from error


def write_whole(path: str | os.PathLike[str], content: str | bytes) -> None:
    """Replace `path` in one step, so that a failed or interrupted write leaves it as it was."""
    target = Path(os.path.realpath(path))
    draft = _draft_of(target)
    try:
        with draft.open("xb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        if target.is_file():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise _unwritable(path, error) from error
    finally:
        if os.path.lexists(draft):
            draft.unlink()
