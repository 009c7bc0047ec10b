"""`setup`, with a stand-in for the child process in which XLA accepts or refuses flags."""

import os
import subprocess

import jax
import pytest

from jzero import JzeroError, devices
from jzero.devices import flags

CPU_WAIT = "--xla_cpu_collective_call_terminate_timeout_seconds=86400"
GPU_WAIT = "--xla_gpu_first_collective_call_terminate_timeout_seconds=86400"


class Machine:
    """One on which JAX has yet to start."""

    def __init__(self):
        self.plugins, self.backend, self.unknown, self.broken = [], "cpu", "no flag", False
        self.settings, self.children = {}, 0

    def start_child(self, *given):
        self.children += 1
        unknown = [flag for flag in given if self.unknown in flag]
        error = f"Unknown flags in XLA_FLAGS: {' '.join(unknown)}" if unknown else "device busy"
        return subprocess.CompletedProcess([], bool(unknown or self.broken), self.backend, error)

    def setup(self, *args, **options):
        os.environ["XLA_FLAGS"] = ""
        devices.setup(*args, **options)
        return os.environ["XLA_FLAGS"].split()


@pytest.fixture
def machine(monkeypatch, tmp_path):
    machine = Machine()
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setenv("XLA_FLAGS", "")
    monkeypatch.setattr(flags, "started", lambda: False)
    monkeypatch.setattr(flags, "plugins", lambda: machine.plugins)
    monkeypatch.setattr(flags, "start_child", machine.start_child)
    monkeypatch.setattr(jax.config, "update", machine.settings.__setitem__)
    return machine


def test_a_plugin_without_its_device_leaves_the_cpu_its_flags(machine):
    alone = machine.setup(2)
    machine.plugins = ["xla_cuda12"]
    assert CPU_WAIT in alone and set(alone) < set(machine.setup(2))
    assert not devices.may_be_accelerated()


def test_gpus_wait_for_each_other_and_can_be_deterministic(machine):
    machine.plugins, machine.backend = ["xla_cuda12"], "gpu"
    usual = machine.setup()
    assert GPU_WAIT in usual and devices.may_be_accelerated()
    assert machine.setup(deterministic=True) == [*usual, "--xla_gpu_deterministic_ops=true"]


def test_a_cpu_that_cannot_wait_gets_one_device(machine, caplog):
    machine.unknown = "cpu_collective_call"
    assert len(machine.setup(2)) == 2 and machine.settings["jax_num_cpu_devices"] == 1
    assert "using 1 CPU device, not 2" in caplog.text


def test_a_refusal_is_remembered_and_another_failure_is_not(machine):
    machine.broken = True
    assert machine.setup(2) == []
    machine.broken, machine.unknown, machine.children = False, "ynn", 0
    assert machine.setup(2) == machine.setup(2) != [] and machine.children == 2
    assert machine.settings["jax_num_cpu_devices"] == 2


def test_no_second_process_opens_a_tpu(machine, monkeypatch):
    monkeypatch.setattr(flags, "_platforms", lambda: "tpu,cpu")
    assert machine.setup(deterministic=True) == [] and devices.may_be_accelerated()
    assert machine.children == 0


def test_the_users_own_flags_stay(machine, monkeypatch):
    monkeypatch.setenv("XLA_FLAGS", own := CPU_WAIT.replace("86400", "7"))
    devices.setup(2)
    assert own in os.environ["XLA_FLAGS"] and CPU_WAIT not in os.environ["XLA_FLAGS"]


def test_what_is_asked_after_jax_has_started_is_not_ignored(monkeypatch, caplog):
    jax.devices()
    devices.setup(5)
    assert "already started, with 2 CPU devices" in caplog.text and not devices.impatience()
    monkeypatch.setenv("XLA_FLAGS", "")
    assert "may abort" in devices.impatience()
    monkeypatch.setattr(jax, "default_backend", lambda: "gpu")
    with pytest.raises(JzeroError, match="too late to make it deterministic"):
        devices.setup(deterministic=True)


def test_the_real_xla_names_the_flag_that_it_refuses(monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    real = [
        GPU_WAIT,
        "--xla_gpu_executable_terminate_timeout=9",
        "--xla_gpu_deterministic_ops=true",
    ]
    assert flags._known(["--xla_no_such_flag=1", *real]) == real


def test_no_kernel_is_split_over_threads():
    """Split kernels made self-play differ between two runs from one checkpoint."""
    program = jax.jit(lambda x: jax.numpy.tanh(x) * x).lower(
        jax.ShapeDtypeStruct((4096, 4096), "f")
    )
    text = program.compile().as_text()
    assert "tanh" in text and '"outer_dimension_partitions":["' not in text
