"""`jzero check` passes on a sound device, and fails on one with a planted fault."""

import functools
from unittest import mock

import jax
import jax.numpy as jnp
import pytest

from jzero import devices
from jzero.checkup import games, machine, searches, trial
from jzero.games.in_a_row import ConnectFour
from jzero.learn import optimizers
from jzero.nets import blocks, towers
from jzero.search import simulation


@pytest.fixture
def check(cli, trained, monkeypatch):
    monkeypatch.setattr(games, "BUILT_IN", ("connect4",))
    return functools.partial(cli, "check", "--config", trained / "config.toml", "--only")


@pytest.fixture
def plant(monkeypatch):
    """Changes what a function returns, in the device's programs and not in the CPU's."""
    sound = trial.for_device

    def plant(owner, name, change):
        real = getattr(owner, name)

        def faulty(function, inputs):
            with mock.patch.object(owner, name, lambda *args: change(real(*args))):
                return sound(lambda x: function(x), inputs)

        monkeypatch.setattr(trial, "for_device", faulty)

    return plant


def test_a_sound_device_passes_and_is_described(check, monkeypatch):
    monkeypatch.setattr(searches, "SEARCHES", {"PUCT": searches.SEARCHES["PUCT"]})
    report = check("game", "network", "search", "updates", "training")
    assert report.count("\nok ") == 6 and "All passed" in report
    assert "jaxlib 0." in report and "2 cpu devices" in report and "simulations a second" in report


def test_wrong_rules_fail(check, plant):
    plant(ConnectFour, "legal_actions", lambda legal: legal.at[3].set(False))
    assert "failed: game connect4." in check("game", fails=True)


@pytest.mark.parametrize("change", [lambda x: 1.02 * x, lambda x: x * jnp.nan])
def test_a_wrong_convolution_fails(check, plant, change):
    plant(blocks, "convolve", change)
    assert "failed: network." in check("network", fails=True)


def test_a_wrong_stem_fails(check, plant):
    plant(towers, "convolve", lambda x: x * jnp.nan)
    assert "failed: network." in check("network", fails=True)


def test_a_wrong_search_fails(check, plant, monkeypatch):
    monkeypatch.setattr(searches, "SEARCHES", {"PUCT": searches.SEARCHES["PUCT"]})
    plant(simulation, "_running_mean", jnp.negative)
    assert "failed: search PUCT." in check("search", fails=True)


def test_a_device_that_crashes_or_miscounts_fails_and_the_rest_is_still_checked(
    check, plant, monkeypatch
):
    first = devices.first
    plant(optimizers, "build", lambda optimizer: 1 / 0)
    monkeypatch.setattr(devices, "first", lambda x: first(x) | {"visits_add_up": False})
    assert "failed: updates, training hex4." in check("updates", "training", fails=True)


def test_the_cpu_fails_where_a_card_was_expected(check):
    assert "JAX is running on the CPU" in check("game", "--expect-accelerator", fails=True)


@pytest.mark.parametrize("card", ["nvidia0", "accel0"])
def test_falling_back_from_a_card_fails_unless_the_cpu_was_chosen(
    check, card, tmp_path, monkeypatch
):
    monkeypatch.setattr(machine, "_DRIVERS", tmp_path)
    monkeypatch.delenv("CUDA_VISIBLE_DEVICES", raising=False)
    (tmp_path / card).touch()
    machine.refuse_fallback(False)  # the tests choose the CPU
    jax.devices()  # so that the setting below starts no other backend
    jax.config.update("jax_platforms", "")
    try:
        assert f"{card}), but JAX fell back" in check("game", fails=True)
        monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "")
        machine.refuse_fallback(False)
    finally:
        jax.config.update("jax_platforms", "cpu")
