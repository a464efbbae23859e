import os
from pathlib import Path

import pytest

os.environ["QDK_PYTHON_TELEMETRY"] = "none"
# The matrices here are small, and threads only get in the way of parallel test workers.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(variable, "1")


@pytest.fixture(autouse=True)
def print_options():
    """Parts of PySCF leave NumPy's print threshold changed, which would spoil the doctests."""
    import numpy as np  # Only now, so that it sees the limit on threads.

    with np.printoptions():
        yield


@pytest.fixture(scope="session")
def acceptance_data():
    """The folder of third-party test files, which are not distributed with the project."""
    default = Path(__file__).resolve().parents[2] / "shared" / "data"
    folder = Path(os.environ.get("CIRQCARE_TEST_DATA", default))
    if not folder.is_dir():
        pytest.skip("third-party test data not found; set CIRQCARE_TEST_DATA")
    return folder
