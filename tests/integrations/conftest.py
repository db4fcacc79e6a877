import numpy as np
import pytest

ARMS = np.array([[0, -1], [-0.8, 0.6], [0.8, 0.6]])


@pytest.fixture(scope="session")
def star():
    """Rows about three arms of length 1 from the origin, with each one's arm and radius."""
    rng = np.random.default_rng(0)
    arm, radius = np.arange(450) % 3, np.linspace(1, 0, 450)
    return radius[:, None] * ARMS[arm] + rng.normal(0, 0.03, (450, 2)), arm, radius
