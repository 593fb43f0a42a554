"""What an `Agent` and a `Crowd` have in common."""

import contextlib
import copy
import secrets
import time
import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

from pleach import _native
from pleach._context import Context
from pleach._coroutine import CoroutineRun, abandon
from pleach._ports import convert
from pleach._program import Program
from pleach._report import Report, SaveWarning, report_of
from pleach._tree import StrPath

# What a pickle keeps of a `Context` as it is.
_PICKLED = ("delta", "frame", "_has_signals", "_last_run", "_raised", "_signals")


class Runner:
    """The native agents of one program, with their `Context`."""

    def __init__(self, program: Program, count: int, world: Any, *, is_lone: bool) -> None:
        if not isinstance(program, Program):
            raise TypeError(f"expected a `pleach.Program`, not {type(program).__name__}")
        self._program = program
        self._count = count
        self._native = _native.Crowd(program._native, count, is_lone)
        self._cx = Context(program._leaves, world)
        # What `time.monotonic` reads when the default clock reads 0.
        self._epoch = time.monotonic()

    @property
    def program(self) -> Program:
        """The program that it runs."""
        return self._program

    @property
    def world(self) -> Any:
        """What leaves get as `cx.world`."""
        return self._cx.world

    @world.setter
    def world(self, world: Any) -> None:
        self._cx.world = world

    @property
    def now(self) -> float:
        """The time of the last tick."""
        return self._cx.now

    def save(self) -> bytes:
        """The state of all its agents, which also loads into an edit of the tree.

        Save the blackboards and `now` with it. It lacks the objects of running classes and
        coroutines, entries that hold more than a bool, a number or text, and signals for the next
        tick: those give a `SaveWarning`. `pickle` keeps all but coroutines.
        """
        saved, lost = self._native.save(False)
        signals = [f"not saved: the signal `{signal.name}`" for signal in self._cx._raised]
        lost = "\n".join([*lost.splitlines(), *dict.fromkeys(signals)])
        _warn_of(lost, [run for runs in self._cx._runs.values() for run in runs.values()])
        return saved

    def raise_signal(self, name: str, payload: Any = None) -> None:
        """Raises a signal for the next tick."""
        self._cx.raise_signal(name, payload)

    def _migrate(self, agents: Any, program: Program) -> Report:
        if program._dtype != self._program._dtype:
            raise TypeError(f"the new program is for {program.dtype}, not {self._program.dtype}")

        def on_moved() -> None:
            self._program = program

        # The leaves of the old tree are called to be halted.
        self._cx._leaves = self._program._leaves | program._leaves
        try:
            return report_of(self._native.migrate(self._cx, agents, program._native, on_moved))
        finally:
            self._cx._leaves = self._program._leaves

    def _load(self, agents: Any, saved: bytes, now: float, keys: Iterable[int] = ()) -> Report:
        cx, is_loaded = self._cx, False

        def on_moved() -> None:
            nonlocal is_loaded
            is_loaded = True
            self._count = len(agents)

        # The numbers of runs in the save must match no run, of the present or to come.
        before = cx._runs, cx._last_run, cx.now, cx._raised
        cx._runs, cx._last_run, cx.now = defaultdict(dict), secrets.randbits(62), now
        cx._raised = []
        try:
            native = self._program._native
            return report_of(self._native.load(cx, agents, native, (saved, now, [*keys]), on_moved))
        finally:
            if is_loaded:
                self._epoch = time.monotonic() - now
                abandon(run for runs in before[0].values() for run in runs.values())
            else:
                cx._runs, cx._last_run, cx.now, cx._raised = before

    def _load_without_runs(self, agents: Any, saved: bytes, now: float) -> Report:
        report = self._load(agents, saved, now)
        # A leaf whose object is not in the save needs a tick to start over.
        if any(leaf.has_runs for leaf in self._program._leaves.values()):
            for agent in range(self._count):
                self._native.wake(agent)
        return report

    def __getstate__(self) -> dict[str, Any]:
        cx = self._cx
        saved, lost = self._native.save(True)
        everything = [run for runs in cx._runs.values() for run in runs.values()]
        _warn_of(lost, [run for run in everything if isinstance(run, CoroutineRun)])
        return {
            "program": self._program,
            "count": self._count,
            "world": cx.world,
            "saved": saved,
            "now": cx.now,
            "objects": dict(cx._objects),
            "runs": {
                agent: {
                    n: None if isinstance(run, CoroutineRun) else run for n, run in runs.items()
                }
                for agent, runs in cx._runs.items()
            },
            "context": {name: copy.copy(getattr(cx, name)) for name in _PICKLED},
        }

    def _restore(self, state: dict[str, Any], agents: Any) -> None:
        """Takes on a state from `__getstate__`. The tree is the same, so no leaf is called."""
        cx = self._cx
        cx._objects = state["objects"]
        self._load(agents, state["saved"], state["now"], cx._objects)
        for name, value in state["context"].items():
            setattr(cx, name, value)
        for agent, runs in state["runs"].items():
            cx._runs[agent] = {number: run for number, run in runs.items() if run is not None}
            if len(cx._runs[agent]) < len(runs):
                self._native.wake(agent)

    def _send(self, agents: Any, agent: int, event: object) -> bool:
        # A leaf that sends is refused, and the delivery that it is part of must keep its event.
        outer, self._cx._event = self._cx._event, event
        try:
            return self._native.send(self._cx, agents, agent)
        finally:
            self._cx._event = outer

    def _check_entry(self, name: str) -> None:
        if name not in self._program._native.entries():
            raise KeyError(f"the tree has no entry `{name}`; `Program(entries=...)` declares one")

    def _get(self, agents: Any, agent: int, name: str) -> Any:
        self._check_entry(name)
        return self._native.get(self._cx, agents, agent, name)

    def _set(self, agents: Any, agent: int, name: str, value: object) -> None:
        self._check_entry(name)
        if value is not None:
            value = convert(value, self._program._entries.get(name, object), f"the entry `{name}`")
        self._native.set(self._cx, agents, agent, name, value)

    def _running(self, agent: int) -> list[str]:
        names = self._program._native.node_names()
        return [names[node] for node in self._native.running_nodes(agent)]

    def _svg(self, agent: int) -> str:
        return self._program._svg_with(self._native.running_nodes(agent))

    @contextlib.contextmanager
    def _recording(self, agent: int, path: StrPath) -> Iterator[None]:
        self._native.record(agent, path)
        try:
            yield
        finally:
            self._native.stop_recording()


def _warn_of(lost: str, runs: list[Any]) -> None:
    names = {run.name if isinstance(run, CoroutineRun) else type(run).__qualname__ for run in runs}
    lines = lost.splitlines()
    lines += [f"not saved: the run of `{name}`, which will start over" for name in sorted(names)]
    if lines:
        warnings.warn("\n".join(lines), SaveWarning, stacklevel=3)
