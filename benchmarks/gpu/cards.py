"""Cards that XLA can compile for from their description alone."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple
from unittest import mock

import jax
from jax.experimental import topologies
from jax.sharding import NamedSharding, PartitionSpec

from jzero import devices


class Card(NamedTuple):
    name: str
    capability: tuple[int, int]
    cores: int
    gigahertz: float
    memory_gib: int
    gigabytes_a_second: int
    cache_mib: int
    shared_kib: int  # on one core
    threads: int  # on one core

    @property
    def platform(self) -> str:
        return "gpu"

    @property
    def compute_capability(self) -> str:
        """As JAX's own devices give it."""
        return ".".join(map(str, self.capability))

    @property
    def device_kind(self) -> str:
        return f"NVIDIA {self.name}"

    def memory_stats(self) -> dict[str, int]:
        """JAX takes three quarters of a card."""
        return {"bytes_limit": self.memory_gib * 2**30 * 3 // 4}

    @contextlib.contextmanager
    def as_default(self) -> Iterator[None]:
        """Within it jzero takes this card for the machine's device, and chooses for it."""
        real = jax.local_devices

        def local_devices(backend: str | None = None) -> list[Any]:
            return real(backend=backend) if backend else [self]

        with mock.patch.multiple(jax, default_backend=lambda: "gpu", local_devices=local_devices):
            yield

    def description(self) -> str:
        """XLA's GpuTargetConfigProto, as text."""
        major, minor = self.capability
        facts = {
            "cuda_compute_capability": f"{{ major: {major} minor: {minor} }}",
            "core_count": self.cores,
            "clock_rate_ghz": self.gigahertz,
            "device_memory_size": self.memory_gib * 2**30,
            "memory_bandwidth": self.gigabytes_a_second * 10**9,
            "l2_cache_size": self.cache_mib * 2**20,
            "shared_memory_per_core": self.shared_kib * 2**10,
            "shared_memory_per_block_optin": (self.shared_kib - 1) * 2**10,
            "threads_per_core_limit": self.threads,
            **_EVERY_CARD,
        }
        fields = " ".join(f"{name}: {value}" for name, value in facts.items())
        return (
            f'platform_name: "CUDA" device_description_str: "{self.name}" '
            f"gpu_device_info {{ {fields} }} {_LIBRARIES}"
        )

    def compile(self, function: Callable[[Any], Any], like: Any, donate: bool = False) -> Any:
        """`function` of arrays shaped as `like`, for one such card. It cannot be run."""
        topology = topologies.get_topology_desc(
            self.name, "cuda", target_config=self.description(), topology="1x1x1"
        )
        mesh, whole = jax.sharding.Mesh(topology.devices, (devices.AXIS,)), PartitionSpec()
        on_card = jax.shard_map(
            function, mesh=mesh, in_specs=whole, out_specs=whole, check_vma=False
        )
        program = jax.jit(
            on_card, in_shardings=NamedSharding(mesh, whole), donate_argnums=(0,) if donate else ()
        )
        return program.lower(like).compile()


_LIBRARIES = "dnn_version_info { major: 9 minor: 10 } runtime_version { major: 12 minor: 9 }"
_EVERY_CARD = {
    # Without CUDA's versions, XLA ignores what it is told about CUDA graphs.
    "runtime_version": '"12.9.0"',
    "driver_version": '"12.9.0"',
    "fpus_per_core": 64,
    "threads_per_warp": 32,
    "threads_per_block_limit": 1024,
    "shared_memory_per_block": 48 * 2**10,
    "registers_per_core_limit": 2**16,
    "registers_per_block_limit": 2**16,
    "block_dim_limit_x": 2**31 - 1,
    "block_dim_limit_y": 2**16 - 1,
    "block_dim_limit_z": 2**16 - 1,
}
T4 = Card("T4", (7, 5), 40, 1.59, 15, 320, 4, 64, 1024)
A100 = Card("A100", (8, 0), 108, 1.41, 40, 1555, 40, 164, 2048)
H100 = Card("H100", (9, 0), 132, 1.98, 80, 3352, 50, 228, 2048)
CARDS = {card.name: card for card in (T4, A100, H100)}
