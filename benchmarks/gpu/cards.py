"""Cards that XLA can compile for from their description alone."""

from collections.abc import Callable
from typing import Any, NamedTuple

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
            f"dnn_version_info {{ major: 9 minor: 10 }} gpu_device_info {{ {fields} }}"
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


_EVERY_CARD = {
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
