"""What every leaf is handed, and all that Python keeps for the agents of one crowd.

The native code holds only keys, and reaches leaves, runs and objects through the private members
of the `Context`. So the collector sees every reference.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Awaitable
from typing import Any, NamedTuple, TypeVar, overload

import numpy as np
from numpy.typing import NDArray

from pleach._coroutine import NEXT_TICK, Wait, abandon
from pleach._leaf import Leaf
from pleach._ports import convert
from pleach._status import RUNNING

T = TypeVar("T")


class Signal(NamedTuple):
    """A dotted name with a payload, which all agents of a crowd see for one tick."""

    name: str
    payload: Any = None


class Context:
    """The last argument of a leaf: its ports, the clock, the world and the signals.

    `cx[name]` is an input as it was when the call began. `cx[name] = value` writes an output when
    the call ends. In a batch leaf both have a value for each of `which`.

    Attributes:
        now: The time of this tick, in seconds.
        delta: The seconds since the tick before.
        frame: The number of this tick, from 0.
        agent: The index of the agent in its crowd, except in a batch leaf.
        world: What was given to the `Agent` or `Crowd` as its `world`.
    """

    __slots__ = (
        "__weakref__",
        "_blackboards",
        "_count",
        "_event",
        "_has_signals",
        "_inputs",
        "_last_run",
        "_leaf",
        "_leaves",
        "_objects",
        "_outputs",
        "_raised",
        "_runs",
        "_signals",
        "_starting",
        "_wake",
        "_which",
        "agent",
        "delta",
        "frame",
        "now",
        "world",
    )

    def __init__(self, leaves: dict[object, Leaf], world: Any) -> None:
        self.now = 0.0
        self.delta = 0.0
        self.frame = -1
        self.agent = 0
        self.world = world

        self._leaves = leaves
        # What leaves get in place of an item of the array, for a lone agent.
        self._blackboards: tuple[Any] | None = None
        # The object of each run of a class or coroutine, by agent and number.
        self._runs: defaultdict[int, dict[int, Any]] = defaultdict(dict)
        self._last_run = 0
        # What entries hold, by key.
        self._objects: dict[int, Any] = {}
        self._signals: list[Signal] = []
        self._raised: list[Signal] = []
        self._has_signals = False

        # The rest is of the call in progress.
        self._leaf: Leaf | None = None
        self._count = 0
        self._inputs: dict[str, Any] = {}
        self._outputs: dict[str, list[object]] = {}
        self._which: NDArray[np.intp] | None = None
        self._starting = 0
        self._wake: float | None = None
        self._event: object = None

    def __getitem__(self, port: str) -> Any:
        try:
            return self._inputs[port]
        except KeyError:
            raise self._no_port("input", port) from None

    def __setitem__(self, port: str, value: Any) -> None:
        leaf = self._leaf
        declared = leaf.ports.get(port) if leaf else None
        if leaf is None or declared is None or declared.direction == "input":
            raise self._no_port("output", port)
        place = f"the port `{port}` of `{leaf.name}`"
        if leaf.is_batch:
            self._outputs[port] = declared.sent_column(value, self._count, place)
        else:
            self._outputs[port] = [convert(value, declared.type, place)]
        if declared.direction == "inout":
            self._inputs[port] = value

    def _no_port(self, direction: str, port: str) -> KeyError:
        if self._leaf is None:
            return KeyError(f"no leaf with ports is being called, so there is no port `{port}`")
        return KeyError(f"the leaf `{self._leaf.name}` has no {direction} `{port}`")

    @property
    def starting(self) -> NDArray[np.intp]:
        """In a batch leaf, the agents whose run begins with this call. They lead `which`."""
        if self._which is None:
            raise RuntimeError("only a batch leaf has agents that are starting")
        return self._which[: self._starting]

    def raise_signal(self, name: str, payload: Any = None) -> None:
        """Raises a signal that every agent sees in the next tick."""
        if not isinstance(name, str):
            raise TypeError(f"the name of a signal must be a str, not {name!r}")
        self._raised.append(Signal(name, payload))
        self._has_signals = True

    def signals(self, pattern: str = "*") -> list[Signal]:
        """This tick's signals that match `pattern`: a name, a prefix such as `door.*`, or `*`.

        Several patterns are parted by `;`.
        """
        patterns = [part.strip() for part in pattern.split(";")]
        prefixes = tuple(part[:-1] for part in patterns if part.endswith("*"))
        return [
            signal
            for signal in self._signals
            if signal.name in patterns or signal.name.startswith(prefixes)
        ]

    def sleep_until(self, time: float) -> None:
        """Says that this leaf needs no tick before `time`, which may be `math.inf`.

        This is a hint, which lets a crowd skip the agent. Give it again in each call.
        """
        if self._which is not None:
            raise RuntimeError("a batch leaf keeps its agents awake")
        self._wake = float(time)

    def next_tick(self) -> Awaitable[None]:
        """For an `async def` leaf to await: it goes on in the next tick."""
        return NEXT_TICK

    def sleep(self, seconds: float) -> Awaitable[None]:
        """For an `async def` leaf to await: it goes on once `now` has advanced by `seconds`."""
        return Wait(self.now + seconds)

    @overload
    def next_event(self, kind: type[T]) -> Awaitable[T]: ...
    @overload
    def next_event(self, kind: type[T], *, timeout: float) -> Awaitable[T | None]: ...
    def next_event(self, kind: type[T], *, timeout: float = math.inf) -> Awaitable[T | None]:
        """For an `async def` leaf to await: the next event of a class, or `None` at the timeout."""
        return Wait(self.now + timeout, kind)

    def _next_signals(self) -> list[str]:
        self._signals, self._raised = self._raised, []
        self._has_signals = bool(self._signals or self._raised)
        return [signal.name for signal in self._signals]

    def _open_ports(self, leaf: Leaf, values: list[Any], count: int) -> None:
        inputs = {}
        for (name, port), value in zip(leaf.inputs, values, strict=True):
            place = f"the port `{name}` of `{leaf.name}`"
            if leaf.is_batch:
                inputs[name] = port.received_column(value, count, place)
            else:
                inputs[name] = port.received(value, place)
        self._leaf, self._count, self._inputs, self._outputs = leaf, count, inputs, {}

    def _close_ports(self) -> object:
        outputs = self._outputs
        self._leaf, self._inputs, self._outputs = None, {}, {}
        return outputs.items()

    def _start(self, leaf: Leaf, blackboard: Any) -> int:
        """Starts a run, and gives its number."""
        self._last_run += 1
        run = self._runs[self.agent][self._last_run] = leaf.new_run()
        if hasattr(run, "start") and run.start(blackboard, self) is not None:
            raise TypeError(f"`start` of `{leaf.name}` must return None; `tick` follows it at once")
        return self._last_run

    def _halt(self, number: int, blackboard: Any) -> None:
        run = self._runs[self.agent].pop(number, None)
        if hasattr(run, "halt"):
            run.halt(blackboard, self)
        self._wake = None

    def _deliver(self, leaf: Leaf, number: int, blackboard: Any) -> int | None:
        """Gives the event to a run. `None` says that it was ignored."""
        runs = self._runs[self.agent]
        hook = getattr(runs.get(number), "event", None)
        answer = hook(blackboard, self, self._event) if hook else None
        if answer is None:
            return None
        status = leaf.status_of(answer)
        if status != RUNNING:
            del runs[number]
        return status

    def _release(self, keys: list[int]) -> None:
        for key in keys:
            self._objects.pop(key, None)

    def _drop_abandoned_runs(self, statuses: bytearray) -> None:
        for agent in [agent for agent in self._runs if statuses[agent] != RUNNING]:
            abandon(self._runs.pop(agent).values())
