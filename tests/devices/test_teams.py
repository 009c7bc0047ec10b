import numpy as np
import pytest

from jzero import devices
from jzero.devices import teams


@pytest.mark.parametrize("arrays", [1, 2, 3, 4])
def test_a_state_of_any_number_of_arrays_is_dealt_beside_no_weights(arrays):
    batch = [np.arange(4) + 10 * i for i in range(arrays)]
    _, resident = teams.resident(lambda _, __, x: (None, sum(x)), 2)(None, None, batch)
    batched = devices.batched(lambda _, key, x: sum(x))(None, 0, batch)
    assert resident.tolist() == batched.tolist() == sum(batch).tolist()
