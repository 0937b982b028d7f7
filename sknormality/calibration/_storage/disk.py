"""The disk cache: one checksummed ``.npz`` file for each simulation."""

import os
import uuid
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import numpy as np
from joblib import Memory

from sknormality._support.caller import warn
from sknormality._support.typing import FloatArray
from sknormality.exceptions import CacheWarning

FORMAT_VERSION = 1


def cache_folder(memory: str | os.PathLike[str] | Memory | None) -> Path | None:
    """Return the folder that the `memory` parameter stands for, if any."""
    location = memory.location if isinstance(memory, Memory) else memory
    if location is None:
        return None
    if not isinstance(location, str | os.PathLike):
        raise ValueError(
            f"memory must be None, a path or a joblib.Memory; got {memory!r}."
        )
    # Under "joblib", so that Memory.clear() removes these files too.
    return Path(location).expanduser().absolute() / "joblib" / "sknormality"


def load_or_simulate(
    folder: Path, digest: str, simulate: Callable[[], FloatArray]
) -> FloatArray:
    """Return the stored draws; if they are missing or damaged, make and store them."""
    path = folder / f"v{FORMAT_VERSION}-{digest}.npz"
    # Damage shows as many kinds of error, from zipfile's checksum to NumPy's header.
    with suppress(Exception), path.open("rb") as file, np.load(file) as entry:
        if entry["digest"] == digest:
            return entry["draws"]
    draws = simulate()
    try:
        _write_atomically(path, digest, draws)
    except OSError as error:
        warn(
            f"Could not write to the calibration cache ({error}). Results are not "
            "affected. Set memory to a writable folder, or to None.",
            CacheWarning,
        )
    return draws


def _write_atomically(path: Path, digest: str, draws: FloatArray) -> None:
    """Write aside and rename, so that readers see a whole entry or none."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f"{uuid.uuid4().hex}.partial")
    try:
        with partial.open("wb") as file:
            np.savez(file, digest=digest, draws=draws)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
