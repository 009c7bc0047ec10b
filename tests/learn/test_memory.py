import jax
import pytest

from jzero import JzeroError, devices
from jzero.learn import memory, settings, state
from jzero.learn.programs import programs
from jzero.learn.state import RunState
from tests import support

GIB = 2**30


def test_the_estimate_is_within_a_factor_of_two_of_the_compilers():
    """The buffer, the trees and the network each have a large share here."""
    options = support.tiny(
        search={"simulations": 200},
        selfplay={"lanes": 512, "full_every": 1},
        train={"window": 20, "batch": 2048, "optimizer": "sgd"},
    )
    config = settings.resolve(None, None, options)
    like = state.shapes(config)

    def shaped(tree, shape):
        return jax.tree.map(lambda x: jax.ShapeDtypeStruct(shape(x.shape), x.dtype), tree)

    lanes = shaped(like.lanes, lambda s: (2, s[0] // 2, *s[1:]))
    placed = RunState(shaped(like.shared, lambda s: (2, *s)), lanes)
    use = programs(config)[0].lower(placed).compile().memory_analysis()
    estimate = sum(memory.on_device(config, like).values())
    assert 0.5 < estimate / (use.argument_size_in_bytes + use.temp_size_in_bytes) < 2


def test_a_buffer_that_fits_the_chips_but_not_the_host_is_refused(monkeypatch):
    config = settings.resolve(None, None, support.tiny(train={"window": 10**5}))
    like = state.shapes(config)
    buffer = sum(x.size * x.dtype.itemsize for x in jax.tree.leaves(like.lanes))
    assert 2 * GIB < buffer < 8 * GIB
    monkeypatch.setattr(devices, "accelerated", lambda: True)

    def check(device, host):
        monkeypatch.setattr(devices, "device_memory", lambda: device * buffer)
        monkeypatch.setattr(devices, "host_memory", lambda: host * buffer)
        memory.check(config, like)

    check(device=0.6, host=4)
    with pytest.raises(JzeroError, match="on the host.*the replay buffer"):
        check(device=0.6, host=2)
    with pytest.raises(JzeroError, match="on each device.*the replay buffer"):
        check(device=0.4, host=4)
