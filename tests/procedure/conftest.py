import math

import numpy as np
import pytest


def _honest_variance(estimates, truth):
    """Fails for a bias of a third of a standard error, or an error understated by a third."""
    errors = np.array([estimate.value - truth for estimate in estimates])
    stated = math.sqrt(np.mean([estimate.std_error**2 for estimate in estimates]))
    assert abs(errors.mean()) < 3.5 * errors.std() / math.sqrt(len(errors))
    assert errors.std() < 1.3 * stated
    assert np.mean([estimate.interval[0] <= truth <= estimate.interval[1] for estimate in estimates]) >= 0.88
    return errors.var()


@pytest.fixture
def honest_variance():
    return _honest_variance
