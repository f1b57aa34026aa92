"""Writing a file so that a failure leaves the old one."""

import os
import shutil
import uuid
from pathlib import Path


def replace_file(path: str | os.PathLike[str], content: bytes) -> None:
    """In one step, or not at all. A link keeps its target, and a file its permissions."""
    target = Path(os.path.realpath(path))
    if target.exists() and not target.is_file():  # a pipe or a device, which cannot be replaced
        target.write_bytes(content)
        return
    scratch = target.with_name(f".{target.name[:100]}.{uuid.uuid4().hex}")
    try:
        with scratch.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, scratch)
        scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)
