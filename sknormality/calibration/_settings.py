"""How a calibration is to be made."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The common parameters that concern the engine, checked and resolved."""

    method: str = "auto"
    n_resamples: int | Literal["auto"] = "auto"
    seed: int = 0
    n_jobs: int | None = None
    #: Where the disk cache is, if there is one.
    folder: Path | None = None
    verbose: bool = False
