import sys
import threading
import time

import numpy as np
import pleach
import pytest
from pleach import FAILURE, RUNNING, SKIPPED, SUCCESS, Input, Node, Output, script, when

NPC = np.dtype([("hp", "i4"), ("score", "i4")])


def npcs(*hp):
    return np.array([(each, 0) for each in hp], NPC)


def crowd_of(tree, agents, leaves=None, **options):
    return pleach.Crowd(pleach.Program(tree, leaves, dtype=agents.dtype, **options), len(agents))


def test_expressions_change_the_array_in_place(backend):
    agents = npcs(10, 90)
    crowd = crowd_of(Node("Sequence", when("hp < 25"), script("hp += 30")), agents, backend=backend)
    assert crowd.program.backend == backend
    assert crowd.statuses.tolist() == [SKIPPED] * 2
    assert crowd.tick(agents, now=0.1).tolist() == [1, 0]
    assert agents["hp"].tolist() == [40, 90]


@pytest.mark.parametrize("kind", ["i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8", "f4", "f8"])
def test_every_number_is_a_field(kind, backend):
    dtype = np.dtype([("tag", "O"), ("n", kind), ("on", "?"), ("when", "M8[s]")], align=True)
    agents = np.zeros(2, dtype)
    agents["n"], agents["tag"] = [3, 5], "kept"
    crowd_of(script("n *= 2; on = n > 8"), agents, backend=backend).tick(agents)
    assert agents[["tag", "n", "on"]].tolist() == [("kept", 6, False), ("kept", 10, True)]


def test_nested_fields_and_axes_have_dotted_names():
    agents = np.zeros(1, [("pos", "f4", 3), ("target", [("id", "i4"), ("hp", "i4")])])
    crowd_of(script("pos.z = 2.5; target.hp = 7"), agents).tick(agents)
    assert (agents["pos"].tolist(), agents["target"].tolist()) == ([[0, 0, 2.5]], [(0, 7)])


def test_views_are_ticked_where_they_lie(backend):
    agents = npcs(*range(6))
    crowd = crowd_of(script("score += 1"), agents[:3], backend=backend)
    for view in agents[::2], agents[:2:-1], agents[:3]:
        crowd.tick(view)
    assert agents["score"].tolist() == [2, 1, 2, 1, 2, 1]


def test_a_batch_leaf_is_called_once_and_told_who_starts_and_is_halted(leaves, backend):
    calls, halted = [], []

    @leaves.batch_action("Flee", halt=lambda agents, which, cx: halted.extend(which.tolist()))
    def flee(agents, which, cx):
        calls.append((sorted(which.tolist()), sorted(cx.starting.tolist())))
        agents["score"][which] += 1
        return np.where(agents["score"][which] > 1, pleach.SUCCESS, pleach.RUNNING)

    agents = npcs(10, 10, 90, 90)
    tree = Node("ReactiveSequence", when("hp < 25"), Node("Flee"))
    crowd = crowd_of(tree, agents, leaves, backend=backend)
    assert crowd.tick(agents).tolist() == [RUNNING, RUNNING, FAILURE, FAILURE]
    agents["hp"] = [10, 90, 10, 90]
    assert crowd.tick(agents).tolist() == [SUCCESS, FAILURE, RUNNING, FAILURE]
    assert (calls, halted) == ([([0, 1], [0, 1]), ([0, 2], [2])], [1])
    crowd.halt(agents)
    assert halted == [1, 2]


def test_which_is_right_beyond_one_batch(leaves):
    @leaves.batch_action("Number")
    def number(agents, which, cx):
        agents["score"][which] = which

    agents = np.zeros(150_000, NPC)
    assert crowd_of(Node("Number"), agents, leaves).tick(agents).all()
    assert np.array_equal(agents["score"], np.arange(len(agents)))


@pytest.mark.parametrize(
    ("result", "expected"),
    [
        (None, [1, 1]),
        (False, [0, 0]),
        (RUNNING, [2, 2]),
        (np.array(2), [2, 2]),
        (np.bool_(True), [1, 1]),
        ([RUNNING, RUNNING], [2, 2]),
        (np.array([False, False]), [0, 0]),
        (np.array([2, 2], ">i2"), [2, 2]),
        (np.array([2, 9, 2], "u1")[::2], [2, 2]),
    ],
)
def test_a_batch_leaf_may_return(leaves, result, expected):
    leaves.batch_action("Act")(lambda agents, which, cx: result)
    agents = npcs(0, 0)
    assert crowd_of(Node("Act"), agents, leaves).tick(agents).tolist() == expected


def test_ports_of_a_batch_have_a_value_for_each_agent(leaves, backend):
    ports = {
        "a": int,
        "b": Input(float, default=0.5),
        "c": bool,
        "sum": Output(int),
        "tag": Output(),
    }

    @leaves.batch_action("Add", ports=ports)
    def add(agents, which, cx):
        cx["sum"] = (cx["a"] + cx["b"] * 4 + cx["c"] * 100).astype(int)
        cx["tag"] = [{"agent": agent} for agent in which]

    @leaves.batch_condition("IsOwn", ports={"tag": dict, "word": str})
    def is_own(agents, which, cx):
        assert cx["word"] == ["hi"] * len(which)
        return which == [tag["agent"] for tag in cx["tag"]]

    agents = npcs(1, 20)
    first = Node("Add", a="{hp}", c="{hp > 5}", sum="{score}", tag="{tag}")
    tree = Node("Sequence", first, Node("IsOwn", tag="{tag}", word="hi"))
    crowd = crowd_of(tree, agents, leaves, backend=backend)
    assert crowd.tick(agents).tolist() == [SUCCESS, SUCCESS]
    assert agents["score"].tolist() == [3, 122]
    assert crowd.get(agents, 1, "tag") == {"agent": 1}


def test_a_function_gets_its_row_or_its_object(leaves):
    @leaves.action("Note")
    def note(npc, cx):
        npc["score"] = cx.agent + cx.world

    agents, records = npcs(0, 0), [{}, {}]
    pleach.Crowd(pleach.Program(Node("Note"), leaves, dtype=NPC), 2, world=10).tick(agents)
    pleach.Crowd(pleach.Program(Node("Note"), leaves), 2, world=20).tick(records)
    assert (agents["score"].tolist(), records) == ([10, 11], [{"score": 20}, {"score": 21}])


def test_sleepers_are_skipped_until_they_are_due_or_woken(leaves):
    ticked = []

    @leaves.action("Nap")
    def nap(npc, cx):
        ticked.append(cx.agent)
        cx.sleep_until(cx.now + npc["hp"])
        return RUNNING

    agents = npcs(1, 5, 5)
    crowd = crowd_of(Node("Nap"), agents, leaves)
    crowd.tick(agents, 0)
    ticked.clear()
    crowd.wake(2)
    crowd.tick(agents, 2)
    assert (sorted(ticked), crowd.wakes_at(1)) == ([0, 2], 5)


def test_runs_follow_their_agents_through_removal_and_growth(leaves):
    log = []

    @leaves.action("Remember")
    class Remember:
        def start(self, name, cx):
            self.name = name

        def tick(self, name, cx):
            log.append((self.name, name))
            return RUNNING

        def halt(self, name, cx):
            log.append(f"halted {self.name}")

    crowd = pleach.Crowd(pleach.Program(Node("Remember"), leaves), 3)
    crowd.tick(["a", "b", "c"])
    log.clear()
    crowd.swap_remove(["a", "b", "c"], 0)
    crowd.add()
    assert log.pop() == "halted a"
    crowd.tick(["C", "B", "D"])
    assert sorted(log) == [("D", "D"), ("b", "B"), ("c", "C")]
    crowd.swap_remove(["C", "B", "D"], -1)
    assert (log[-1], len(crowd)) == ("halted D", 2)


def test_signals_wake_a_crowd_for_one_tick(leaves):
    @leaves.batch_action("Hear")
    def hear(agents, which, cx):
        agents["score"][which] += sum(signal.payload for signal in cx.signals("gong; door.*"))

    agents = npcs(0, 0)
    tree = Node("Sequence", Node("WaitForSignal", pattern="door.*"), Node("Hear"))
    crowd = crowd_of(tree, agents, leaves)
    crowd.tick(agents)
    crowd.raise_signal("door.opened", 3)
    crowd.raise_signal("doorbell", 50)
    assert [crowd.tick(agents)[0] for _ in range(2)] == [SUCCESS, RUNNING]
    assert agents["score"].tolist() == [3, 3]


def test_halt_keeps_and_reset_forgets_a_cooldown():
    agents = npcs(0, 0, 0)
    crowd = crowd_of(Node("Cooldown", Node("AlwaysSuccess"), msec=5000), agents)
    crowd.tick(agents, 0)
    crowd.halt(agents, [0])
    crowd.reset(agents, np.array([False, True, False]))
    assert crowd.tick(agents, 1).tolist() == [FAILURE, SUCCESS, FAILURE]


def test_an_empty_crowd_ticks():
    assert crowd_of(script("hp = 1"), npcs()).tick(npcs()).tolist() == []


def test_a_tree_without_leaves_releases_the_gil(leaves):
    leaves.action("Unused")(print)
    agents = np.zeros(100_000, NPC)
    crowd = crowd_of(script("hp += 1"), agents, leaves)
    stop = threading.Event()

    def tick():
        while not stop.is_set():
            crowd.tick(agents)
            time.sleep(0)

    def wait_for_a_tick_in_progress():
        deadline = time.monotonic() + 60
        while time.monotonic() < deadline:
            crowd.wakes_at(0)
            time.sleep(0)

    # No thread is then made to give up the GIL, so this one runs during a tick only if that does.
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1000)
    thread = threading.Thread(target=tick)
    thread.start()
    try:
        with pytest.raises(pleach.BusyError, match="another thread"):
            wait_for_a_tick_in_progress()
    finally:
        stop.set()
        thread.join()
        sys.setswitchinterval(interval)


def test_a_save_warns_of_waiting_signals_and_a_load_drops_them():
    agents = npcs(0)
    crowd = crowd_of(Node("WaitForSignal", pattern="go"), agents)
    crowd.tick(agents)
    crowd.raise_signal("go")
    with pytest.warns(pleach.SaveWarning, match="the signal `go`"):
        saved = crowd.save()
    crowd.load(agents, saved, now=crowd.now)
    assert crowd.tick(agents)[0] == RUNNING
