import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")

SURVEY_DATA = Path(os.environ.get("SOFT_STREAM_DATA") or Path(__file__).parents[2] / "shared/data")


@pytest.fixture(scope="session")
def survey_data():
    """The folder of real survey data, which is not distributed with the project."""
    if not SURVEY_DATA.is_dir():
        pytest.skip("needs the real survey data: set SOFT_STREAM_DATA to its folder")
    return SURVEY_DATA


@pytest.fixture(scope="session")
def estimator():
    from soft_stream import Estimator

    return Estimator()


@pytest.fixture(scope="session")
def cli():
    """Runs `soft-stream` in a process of its own and checks its exit status."""

    def run(*arguments, expect=0, **options):
        command = [sys.executable, "-m", "soft_stream", *map(str, arguments)]
        done = subprocess.run(command, capture_output=True, text=True, timeout=300, **options)
        assert done.returncode == expect, done.stderr
        return done

    return run
