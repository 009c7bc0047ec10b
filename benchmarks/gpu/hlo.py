"""Reads a compiled GPU program's text, and counts what its loops launch, wait for and write."""

import dataclasses
import math
import re
from collections.abc import Iterator
from typing import NamedTuple

_HEADING = re.compile(r"(ENTRY )?%(\S+) .*\{")
_INSTRUCTION = re.compile(r"\s+(?:ROOT )?%(\S+) = (.*?) ([a-z][\w-]*)\(([^)]*)\)(.*)")
_ARRAY = re.compile(r"([a-z]+(\d*))\w*\[([\d,]*)\]")
_NAME = re.compile(r"%([\w.-]+)")
_FREE = {"parameter", "constant", "tuple", "get-tuple-element", "bitcast", "opt-barrier"}
_CONTROL = {"while", "conditional", "call"}


class Op(NamedTuple):
    name: str
    shape: str
    kind: str
    operands: list[str]
    details: str

    @property
    def called(self) -> list[str]:
        return _NAME.findall(self.details.partition("metadata=")[0].partition("control-pred")[0])

    @property
    def rounds(self) -> int | None:
        """A loop's length, if the compiler knows it."""
        found = re.search(r'"known_trip_count":\{"n":"(\d+)', self.details)
        return int(found[1]) if found else None

    @property
    def convolves(self) -> bool:
        return "__cudnn$conv" in self.details

    @property
    def sizes(self) -> list[int]:
        """The bytes of each result."""
        return [
            max(int(bits or 8) // 8, 1) * math.prod(int(n) for n in sizes.split(",") if n)
            for _, bits, sizes in _ARRAY.findall(self.shape)
        ]


@dataclasses.dataclass(frozen=True, order=True)
class Cost:
    kernels: int = 0
    waits: int = 0  # times that the host needs a value from the device before it can go on
    written: int = 0  # bytes

    def __add__(self, other: "Cost") -> "Cost":
        return Cost(
            self.kernels + other.kernels, self.waits + other.waits, self.written + other.written
        )

    def __mul__(self, times: int) -> "Cost":
        return Cost(self.kernels * times, self.waits * times, self.written * times)


class Program:
    def __init__(self, text: str) -> None:
        self._computations: dict[str, dict[str, Op]] = {}
        for line in text.splitlines():
            if heading := _HEADING.fullmatch(line):
                ops = self._computations["ENTRY" if heading[1] else heading[2]] = {}
            elif self._computations and (found := _INSTRUCTION.fullmatch(line)):
                name, shape, kind, operands, details = found.groups()
                ops[name] = Op(name, shape, kind, _NAME.findall(operands), details)

    def _inside(self, op: Op | None) -> list[Op]:
        names = ["ENTRY"] if op is None else op.called
        return [inner for name in names for inner in self._computations[name].values()]

    def walk(self, op: Op | None = None, into_loops: bool = True) -> Iterator[Op]:
        """What a loop or branch runs, or the whole program."""
        for inner in self._inside(op):
            yield inner
            if inner.kind in _CONTROL and (into_loops or inner.kind != "while"):
                yield from self.walk(inner, into_loops)

    def open_loops(self, loop: Op) -> list[Op]:
        """The loops of unknown length that one round of `loop` runs."""
        inner = [op for op in self.walk(loop, into_loops=False) if op.kind == "while"]
        return [x for op in inner for x in ([op] if op.rounds is None else self.open_loops(op))]

    def search_loop(self) -> Op:
        """The longest loop that calls the network, with no gradient and no such loop inside."""

        def calls_network(loop: Op) -> bool:
            descends = loop.kind == "while" and self.open_loops(loop)  # a tower's own loop doesn't
            return bool(descends) and any(op.convolves for op in self.walk(loop))

        found = [
            loop
            for loop in filter(calls_network, self.walk())
            if not any(calls_network(op) or "jvp(" in op.details for op in self.walk(loop))
        ]
        return max(found, key=lambda loop: loop.rounds or 0)

    def round(self, loop: Op) -> Cost:
        """One round, in which every inner loop of unknown length stops at its first test."""
        body = self._cost(self._part(loop, "body"))
        return body + self._test(loop) if loop.rounds is None else body

    def _part(self, loop: Op, role: str) -> str:
        return re.findall(rf"{role}=%([\w.-]+)", loop.details)[0]

    def _test(self, loop: Op) -> Cost:
        return self._cost(self._part(loop, "condition")) + Cost(waits=1)

    def _cost(self, computation: str) -> Cost:
        total = Cost()
        for op in self._computations[computation].values():
            if op.kind == "while":
                total += self._test(op) if op.rounds is None else self.round(op) * op.rounds
            elif op.kind in _CONTROL:  # of branches, the dearest
                total += max(map(self._cost, op.called)) + Cost(waits=int(op.kind != "call"))
            elif op.kind not in _FREE:
                total += Cost(kernels=1, written=self._written(computation, op))
        return total

    def _written(self, computation: str, op: Op) -> int:
        """An update in place writes only what changes, and a library's workspace isn't counted."""
        ops = self._computations[computation]
        if op.kind == "fusion":
            (fused,) = op.called
            return self._written(fused, list(self._computations[fused].values())[-1])
        if op.kind in ("tuple", "bitcast"):
            return sum(self._written(computation, ops[name]) for name in op.operands)
        if op.kind == "scatter":
            return sum(sum(ops[x].sizes) for x in op.operands[len(op.operands) // 2 + 1 :])
        if op.kind == "dynamic-update-slice":
            return sum(ops[op.operands[1]].sizes)
        return op.sizes[0] if op.kind == "custom-call" else sum(op.sizes)

    def convolution_types(self) -> list[str]:
        return sorted({_ARRAY.findall(op.shape)[0][0] for op in self.walk() if op.convolves})

    def outline(self, op: Op | None = None, depth: int = 0) -> Iterator[str]:
        """Each loop and branch, with its kernels and its copies of a mebibyte or more."""
        ops = self._inside(op)
        kernels = [x for x in ops if x.kind not in _FREE | _CONTROL]
        copies = [x.shape.split("{")[0] for x in kernels if "copy" in x.name and x.sizes[0] >> 20]
        name = "program" if op is None else "branches"
        if op is not None and op.kind == "while":
            name = f"loop of {op.rounds or 'unknown length'}"
        yield f"{'  ' * depth}{name}: {len(kernels)} kernels" + "".join(
            f", copies {shape}" for shape in copies
        )
        for inner in ops:
            if inner.kind in _CONTROL:
                yield from self.outline(inner, depth + 1)
