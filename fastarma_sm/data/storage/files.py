"""The writing of a file in such a way that a failure leaves the old one intact."""

import errno
import os
import shutil
import uuid
from pathlib import Path


def replace_file(path: str | os.PathLike[str], content: bytes) -> None:
    """Write ``content`` to ``path`` atomically: the file is replaced whole or not at all.

    A symbolic link keeps pointing to its target, and an existing file keeps its permissions. A pipe
    or a device is written to directly.
    """
    target = Path(os.path.realpath(path))
    if target.exists() and not target.is_file():  # A pipe or a device cannot be replaced.
        target.write_bytes(content)
        return
    if not target.parent.is_dir():
        raise FileNotFoundError(errno.ENOENT, "The file's folder does not exist", os.fspath(path))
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
