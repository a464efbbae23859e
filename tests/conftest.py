import os
from pathlib import Path

import pytest

os.environ["QDK_PYTHON_TELEMETRY"] = "none"


@pytest.fixture(scope="session")
def acceptance_data():
    """The folder of third-party test files, which are not distributed with the project."""
    default = Path(__file__).resolve().parents[2] / "shared" / "data"
    folder = Path(os.environ.get("CIRQCARE_TEST_DATA", default))
    if not folder.is_dir():
        pytest.skip("third-party test data not found; set CIRQCARE_TEST_DATA")
    return folder
