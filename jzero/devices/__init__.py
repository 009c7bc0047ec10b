"""The only package that knows about pmap, hosts and XLA flags."""

from jzero.devices.hosts import explained_failures, from_every_host, is_writer, join, several_hosts
from jzero.devices.lanes import (
    AXIS,
    batched,
    collect,
    deal,
    first,
    lane_numbers,
    largest,
    own_keys,
    parallel,
    per_device,
    replicate,
    total,
)
from jzero.devices.machine import (
    accelerated,
    cores,
    count,
    describe,
    memory_per_device,
    quick_compile,
)
from jzero.devices.xla import favour_compile_time, may_be_accelerated, setup

__all__ = [
    "AXIS",
    "accelerated",
    "batched",
    "collect",
    "cores",
    "count",
    "deal",
    "describe",
    "explained_failures",
    "favour_compile_time",
    "first",
    "from_every_host",
    "is_writer",
    "join",
    "lane_numbers",
    "largest",
    "may_be_accelerated",
    "memory_per_device",
    "own_keys",
    "parallel",
    "per_device",
    "quick_compile",
    "replicate",
    "setup",
    "several_hosts",
    "total",
]
