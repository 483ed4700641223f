"""Writing a file whole, or not at all."""

from __future__ import annotations

import os
import shutil
import uuid
from pathlib import Path

from idaes_hen.errors import InputError


def write_whole(path: str | os.PathLike[str], content: str | bytes) -> None:
    """Replace `path` in one step, so that a failed or interrupted write leaves it as it was."""
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{uuid.uuid4().hex}.part")
    try:
        with draft.open("xb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        if target.is_file():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written ({error.strerror}). Close it if it is open elsewhere, "
            "or choose another place."
        ) from error
    finally:
        if draft.exists():
            draft.unlink()
