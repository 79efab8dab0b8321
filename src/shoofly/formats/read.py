"""Read a study from a folder of tables."""

import tomllib
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from shoofly.study import Study
from shoofly.study.schema import TABLES
from shoofly.study.source import RawTable, Source
from shoofly.study.study import study_from_raw


def load(path: str | PathLike[str]) -> Study:
    """Read and check a study."""
    folder, raw = Path(path), {}
    for name in TABLES:
        if (file := folder / f"{name}.csv").exists():
            frame = pd.read_csv(file, dtype=str, keep_default_na=False)
            raw[name] = RawTable(frame, Source(file.name, np.arange(len(frame)) + 2))
    toml = folder / "study.toml"
    return study_from_raw(raw, tomllib.loads(toml.read_text("utf-8")) if toml.exists() else {}, toml.name)
