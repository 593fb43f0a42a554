// What pleach.hpp adds to the C interface: types, ownership and exceptions.
#undef NDEBUG
#include <cassert>

#include <pleach.hpp>

using pleach::Status;

enum class Mood : uint16_t { Calm, Angry };

struct Guard {
    int hp = 0;
    struct {
        float x = 0;
    } position;
    Mood mood = Mood::Calm;
    bool is_alert = false;
    int16_t bag[2] = {};
};
static_assert(PLEACH_FIELD(Guard, bag[1]).value_type == PLEACH_I16);
using Call = pleach::Call<Guard>;

struct Tired {};

static pleach::Tree tree_of(const std::string &nodes) {
    std::string xml = "<root BTCPP_format='4'><BehaviorTree ID='a'>" + nodes + "</BehaviorTree></root>";
    return pleach::Tree(pleach::file("test.xml", xml));
}

static pleach::Registry<Guard> no_leaves() {
    return {PLEACH_FIELD(Guard, hp), PLEACH_FIELD(Guard, position.x), PLEACH_FIELD(Guard, mood),
            PLEACH_FIELD(Guard, is_alert)};
}

template <class Exception, class Action> static Exception thrown_by(Action action) {
    try {
        action();
    } catch (const Exception &exception) {
        return exception;
    }
    abort();
}

static void leaves_use_state_ports_and_hooks(pleach::Backend backend) {
    auto leaves = no_leaves();
    pleach::Leaf<Guard> walk;
    walk.state_size = sizeof(int);
    walk.ports = {{"to", PLEACH_TEXT, PLEACH_INPUT, nullptr},
                  {"pace", PLEACH_F64, PLEACH_INPUT, "0.5"},
                  {"steps", PLEACH_I64, PLEACH_OUTPUT, nullptr}};
    walk.tick = [](Call call) {
        assert(call.get<std::string>("to") == "gate");
        assert(call.is_starting() == (call.state<int>() == 0));
        call.agent().position.x += static_cast<float>(call.get<double>("pace"));
        call.set("steps", ++call.state<int>());
        return Status::Running;
    };
    walk.halt = [](Call call) { call.agent().hp = -1; };
    walk.event = [](Call, uint32_t, void *) { return pleach::Reaction::Success; };
    leaves.add("Walk", walk);
    pleach::Program program(tree_of("<Sequence><Script code='mood = 1; is_alert = position.x == 0'/>"
                                    "<Walk to='gate' steps='{hp}'/></Sequence>"),
                            leaves, backend);
    assert(program.backend() == backend && program.warnings().empty());

    pleach::Crowd crowd(program, 2);
    Guard guards[2];
    crowd.tick(guards, {});
    std::string saved = crowd.save_agent(0);
    crowd.tick(guards, {});
    assert(guards[1].hp == 2 && guards[1].position.x == 1);
    assert(guards[1].mood == Mood::Angry && guards[1].is_alert);
    assert(crowd.view(0).find("Walk") != std::string::npos);
    assert(crowd.send(guards, 1, 0) && crowd.reload(guards, program));
    assert((crowd.statuses() == std::vector{Status::Running, Status::Success}));
    program.prepare_for_events();
    crowd.reset(guards, 0);
    crowd.halt(guards, 0);
    assert(guards[0].hp == -1);
    crowd.load_agent(0, saved);
    crowd.swap_remove(guards, 1);
    crowd.tick({guards, 1}, {});
    assert(guards[0].hp == 2 && crowd.count() == 1);

    std::string lost = "unset", whole = crowd.save(&lost);
    pleach::Crowd loaded(program, 0);
    std::string unchanged = "continued: Sequence\ncontinued: Walk";
    assert(lost.empty() && loaded.load({guards, 1}, whole, leaves, {}) == unchanged);
    assert(loaded.migrate({guards, 1}, program) == unchanged);
    loaded.tick({guards, 1}, {});
    assert(guards[0].hp == 3);
}

static void exceptions_reach_the_caller(pleach::Backend backend) {
    auto leaves = no_leaves();
    pleach::Crowd<Guard> *ticking = nullptr;
    leaves.action("Act", [&](Guard &guard) {
        if (guard.hp == 1) throw Tired{};
        if (guard.hp == 2) ticking->add();
    });
    pleach::Crowd crowd(pleach::Program(tree_of("<Act/>"), leaves, backend), 1);
    ticking = &crowd;
    std::vector<Guard> guards(1);
    auto tick = [&] { crowd.tick(guards, {}); };
    guards[0].hp = 1;
    thrown_by<Tired>(tick);
    guards[0].hp = 2;
    assert(thrown_by<pleach::Error>(tick).code == PLEACH_ERROR_REENTERED);
    guards[0].hp = 0;
    tick();
    assert(crowd.statuses()[0] == Status::Success);
    assert(thrown_by<pleach::Error>([] { tree_of("<"); }).code == PLEACH_ERROR_BUILD);
}

static void captures_live_as_long_as_a_crowd_needs_them() {
    auto captured = std::make_shared<int>();
    auto make_crowd = [&] {
        auto leaves = no_leaves();
        leaves.condition("Test", [captured](const Guard &) { return true; });
        thrown_by<pleach::Error>([&] { leaves.action("", [captured](Guard &) {}); });
        return pleach::Crowd(pleach::Program(tree_of("<Test/>"), leaves), 1);
    };
    {
        auto crowd = make_crowd();
        assert(captured.use_count() == 2);
    }
    assert(captured.use_count() == 1);
}

// Compiles the members that no test calls.
template class pleach::Crowd<Guard>;
template class pleach::Call<Guard>;

int main() {
    for (auto backend : {pleach::Backend::Jit, pleach::Backend::Interpreter}) {
        leaves_use_state_ports_and_hooks(backend);
        exceptions_reach_the_caller(backend);
    }
    captures_live_as_long_as_a_crowd_needs_them();
}
