"""The real light curves, as the benchmarks of speed and accuracy take them."""

import sys
from collections.abc import Mapping
from typing import Any

from benchmarks.stream_tools import SURVEY_DATA
from soft_stream import Estimator, load_config
from soft_stream.photometry.targets import Target, read_labelled

Z_MAX = {"snls": 1.15, "snls3": 1.15, "ps1": 0.8}
"""Each survey's reach, where that is beyond 0.6."""


def load(
    name: str, preset: str = "default", settings: Mapping[str, Any] | None = None
) -> tuple[Estimator, list[Target]]:
    """An estimator for a set such as "validate/ztf", and its objects."""
    folder = SURVEY_DATA / name
    if not folder.is_dir():
        print("skipped: this needs the real survey data; set SOFT_STREAM_DATA to its folder")
        sys.exit(0)
    overrides = {
        "passbands": [SURVEY_DATA / "passbands/passbands.csv"],
        "engine.z_max": Z_MAX.get(folder.name, 0.6),
        **(settings or {}),
    }
    estimator = Estimator(load_config(preset=preset, overrides=overrides))
    return estimator, read_labelled([folder], estimator.passbands)
