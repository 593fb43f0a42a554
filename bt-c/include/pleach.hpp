// Pleach for C++17: owners for the objects of pleach.h, lambdas as leaves, and errors as exceptions.
// An exception that leaves a leaf is caught there, and thrown again by the call that ran the leaf.
#ifndef PLEACH_HPP
#define PLEACH_HPP

#include <cstddef>
#include <exception>
#include <functional>
#include <memory>
#include <stdexcept>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>
#include <vector>

#include "pleach.h"

// Describes a member, such as `hp` or `position.x`, under its own name.
#define PLEACH_FIELD(Agent, member)                                                                \
    (PleachField{#member, offsetof(Agent, member),                                                 \
                 ::pleach::type_of<decltype(std::declval<Agent &>().member)>()})

namespace pleach {

enum class Status : uint8_t {
    Failure = PLEACH_FAILURE,
    Success = PLEACH_SUCCESS,
    Running = PLEACH_RUNNING,
    Skipped = PLEACH_SKIPPED,
};

enum class Reaction : PleachReaction {
    Failure = PLEACH_EVENT_FAILURE,
    Success = PLEACH_EVENT_SUCCESS,
    Handled = PLEACH_EVENT_HANDLED,
    Ignored = PLEACH_EVENT_IGNORED,
};

enum class Backend : PleachBackend {
    Auto = PLEACH_BACKEND_AUTO,
    Jit = PLEACH_BACKEND_JIT,
    Interpreter = PLEACH_BACKEND_INTERPRETER,
};

// A call into Pleach failed.
class Error : public std::runtime_error {
  public:
    Error(PleachResult code, const char *message) : std::runtime_error(message), code(code) {}
    PleachResult code;
};

// The `PleachType` of a field of type `T`.
template <class T> constexpr PleachType type_of() {
    if constexpr (std::is_reference_v<T>) { // An element of an array, such as `position[0]`.
        return type_of<std::remove_reference_t<T>>();
    } else if constexpr (std::is_enum_v<T>) {
        return type_of<std::underlying_type_t<T>>();
    } else {
        static_assert(std::is_arithmetic_v<T> && sizeof(T) <= 8 && !std::is_const_v<T>,
                      "a field is a number, a bool or an enum that trees may write");
        constexpr int doublings = (sizeof(T) > 1) + (sizeof(T) > 2) + (sizeof(T) > 4);
        return std::is_same_v<T, bool>       ? PLEACH_BOOL
               : std::is_floating_point_v<T> ? (sizeof(T) == 4 ? PLEACH_F32 : PLEACH_F64)
               : std::is_signed_v<T>         ? PLEACH_I8 + doublings
                                             : PLEACH_U8 + doublings;
    }
}

namespace detail {

// The first exception that a leaf threw during this thread's current call.
inline thread_local std::exception_ptr thrown;

inline void check(PleachResult result) {
    if (result != PLEACH_OK) throw Error(result, pleach_last_error());
}

// Like `check`, for a function that can run leaves.
inline void check_leaves(PleachResult result) {
    if (thrown && result != PLEACH_ERROR_REENTERED) {
        std::rethrow_exception(std::exchange(thrown, nullptr));
    }
    check(result);
}

template <class Action> void contain(const PleachCall *call, Action action) noexcept {
    try {
        action();
    } catch (...) {
        if (!thrown) thrown = std::current_exception();
        pleach_call_fail(call, "a leaf threw an exception");
    }
}

template <auto free> struct Free {
    template <class T> void operator()(T *object) const noexcept { free(object); }
};
template <class T, auto free> using Owner = std::unique_ptr<T, Free<free>>;

// Calls a function whose last argument is `out`, and gives what it put there.
template <class T, class Function, class... Arguments>
T result_of(Function function, Arguments... arguments) {
    T out{};
    check(function(arguments..., &out));
    return out;
}

inline std::string take(PleachBuffer buffer) {
    Owner<PleachBuffer, pleach_buffer_free> owner(&buffer);
    return std::string(reinterpret_cast<const char *>(buffer.data), buffer.length);
}

// Calls `act`, whose result is a `Status`, a bool, or void for success.
template <class Act, class Agent> Status status_of(const Act &act, Agent &agent) {
    using Result = decltype(act(agent));
    if constexpr (std::is_void_v<Result>) {
        act(agent);
        return Status::Success;
    } else if constexpr (std::is_same_v<Result, bool>) {
        return act(agent) ? Status::Success : Status::Failure;
    } else {
        return act(agent);
    }
}

} // namespace detail

// One call of a leaf, for one agent or a batch. It lasts until the leaf returns.
template <class Agent> class Call {
  public:
    explicit Call(const PleachCall *call) : call_(call) {}

    const PleachCall *raw() const { return call_; }
    size_t size() const { return call_->count; }
    size_t index(size_t position = 0) const { return call_->indices[position]; }
    Agent &agent(size_t position = 0) const {
        return static_cast<Agent *>(call_->agents)[index(position)];
    }
    bool is_starting(size_t position = 0) const { return position < call_->starting; }
    const PleachClock &clock() const { return call_->clock; }
    void set_status(Status status, size_t position = 0) const {
        call_->statuses[position] = static_cast<uint8_t>(status);
    }

    template <class State> State &state(size_t position = 0) const {
        static_assert(std::is_trivially_copyable_v<State> && alignof(State) <= 8);
        if (sizeof(State) > call_->state_stride) {
            throw Error(PLEACH_ERROR_ARGUMENT, "the leaf's `state_size` is too small");
        }
        char *states = static_cast<char *>(call_->states);
        return *reinterpret_cast<State *>(states + position * call_->state_stride);
    }

    // Reads a port as a `bool`, an `int64_t`, a `double` or a `std::string`.
    template <class T> T get(const char *port, size_t position = 0) const {
        if constexpr (std::is_same_v<T, bool>) {
            return detail::result_of<T>(pleach_call_get_bool, call_, position, port);
        } else if constexpr (std::is_same_v<T, int64_t>) {
            return detail::result_of<T>(pleach_call_get_int, call_, position, port);
        } else if constexpr (std::is_same_v<T, double>) {
            return detail::result_of<T>(pleach_call_get_float, call_, position, port);
        } else {
            static_assert(std::is_same_v<T, std::string>, "no port has this type");
            return detail::result_of<const char *>(pleach_call_get_text, call_, position, port);
        }
    }

    template <class T> void set(const char *port, const T &value, size_t position = 0) const {
        if constexpr (std::is_same_v<T, bool>) {
            detail::check(pleach_call_set_bool(call_, position, port, value));
        } else if constexpr (std::is_integral_v<T>) {
            detail::check(pleach_call_set_int(call_, position, port, value));
        } else if constexpr (std::is_floating_point_v<T>) {
            detail::check(pleach_call_set_float(call_, position, port, value));
        } else {
            detail::check(pleach_call_set_text(call_, position, port, std::string(value).c_str()));
        }
    }

    void raise(const char *name, size_t position = 0) const {
        detail::check(pleach_call_raise(call_, position, name));
    }
    size_t count_signals(const char *pattern) const {
        return detail::result_of<size_t>(pleach_call_count_signals, call_, pattern);
    }
    void sleep_until(uint64_t now_ns) const {
        detail::check(pleach_call_sleep_until(call_, now_ns));
    }

  private:
    const PleachCall *call_;
};

// A leaf with ports, state or hooks. The members mean what those of `PleachLeaf` do.
template <class Agent> struct Leaf {
    bool is_condition = false;
    size_t state_size = 0;
    std::vector<PleachPort> ports;
    std::function<Status(Call<Agent>)> tick;
    std::function<void(Call<Agent>)> tick_batch;
    std::function<void(Call<Agent>)> halt;
    std::function<Reaction(Call<Agent>, uint32_t kind, void *data)> event;
};

// The description of `Agent`, and the leaves that work on it.
template <class Agent> class Registry {
  public:
    Registry(std::initializer_list<PleachField> fields) {
        if (pleach_abi_version() < PLEACH_ABI_VERSION) {
            throw Error(PLEACH_ERROR_ARGUMENT, "the Pleach library is older than its header");
        }
        handle_.reset(detail::result_of<PleachRegistry *>(pleach_registry_new, sizeof(Agent),
                                                          fields.begin(), fields.size()));
    }

    // Adds `test(const Agent &)`, which gives a bool. It is inlined into a loop over each batch.
    template <class Test> void condition(const char *name, Test test) {
        add_loop(name, true, [test](const Agent &agent) -> bool { return test(agent); });
    }

    // Likewise adds `act(Agent &)`, which gives a `Status`, a bool or nothing.
    template <class Act> void action(const char *name, Act act) {
        add_loop(name, false, std::move(act));
    }

    void add(const char *name, Leaf<Agent> leaf) {
        auto owned = std::make_unique<Leaf<Agent>>(std::move(leaf));
        PleachLeaf raw{};
        raw.size = sizeof raw;
        raw.name = name;
        raw.is_condition = owned->is_condition;
        raw.state_size = owned->state_size;
        raw.ports = owned->ports.data();
        raw.port_count = owned->ports.size();
        raw.user = owned.get();
        if (owned->tick) raw.tick = tick;
        if (owned->tick_batch) raw.tick_batch = tick_batch;
        if (owned->halt) raw.halt = halt;
        if (owned->event) raw.event = event;
        raw.release = [](void *user) { delete static_cast<Leaf<Agent> *>(user); };
        detail::check(pleach_registry_add(get(), &raw));
        static_cast<void>(owned.release());
    }

    PleachRegistry *get() const { return handle_.get(); }

  private:
    template <class Act> void add_loop(const char *name, bool is_condition, Act act) {
        Leaf<Agent> leaf;
        leaf.is_condition = is_condition;
        leaf.tick_batch = [act = std::move(act)](Call<Agent> call) {
            // A status is a byte, whose store could change anything but a local copy.
            const PleachCall batch = *call.raw();
            const Call<Agent> local(&batch);
            for (size_t position = 0; position < local.size(); position++) {
                local.set_status(detail::status_of(act, local.agent(position)), position);
            }
        };
        add(name, std::move(leaf));
    }

    static Leaf<Agent> &leaf_of(const PleachCall *call) {
        return *static_cast<Leaf<Agent> *>(call->user);
    }
    static PleachStatus tick(const PleachCall *call) {
        Status status = Status::Failure;
        detail::contain(call, [&] { status = leaf_of(call).tick(Call<Agent>(call)); });
        return static_cast<PleachStatus>(status);
    }
    static void tick_batch(const PleachCall *call) {
        detail::contain(call, [&] { leaf_of(call).tick_batch(Call<Agent>(call)); });
    }
    static void halt(const PleachCall *call) {
        detail::contain(call, [&] { leaf_of(call).halt(Call<Agent>(call)); });
    }
    static PleachReaction event(const PleachCall *call, uint32_t kind, void *data) {
        Reaction answer = Reaction::Ignored;
        detail::contain(call, [&] { answer = leaf_of(call).event(Call<Agent>(call), kind, data); });
        return static_cast<PleachReaction>(answer);
    }

    detail::Owner<PleachRegistry, pleach_registry_free> handle_;
};

// A file or folder on disk.
inline PleachFile file(const char *path) { return {path, nullptr, 0}; }

// A file in memory, which must outlive the result.
inline PleachFile file(const char *name, std::string_view text) {
    return {name, reinterpret_cast<const uint8_t *>(text.empty() ? "" : text.data()), text.size()};
}

class Tree {
  public:
    explicit Tree(const PleachFile &file, const std::vector<PleachFile> &libraries = {},
                  const char *main_tree = nullptr)
        : handle_(detail::result_of<PleachTree *>(pleach_tree_load, &file, libraries.data(),
                                                  libraries.size(), main_tree)) {}

    PleachTree *get() const { return handle_.get(); }

  private:
    detail::Owner<PleachTree, pleach_tree_free> handle_;
};

template <class Agent> class Program {
  public:
    Program(const Tree &tree, const Registry<Agent> &leaves, Backend backend = Backend::Auto)
        : handle_(detail::result_of<PleachProgram *>(pleach_program_new, tree.get(), leaves.get(),
                                                     static_cast<PleachBackend>(backend))) {}

    Backend backend() const {
        return Backend{detail::result_of<PleachBackend>(pleach_program_backend, get())};
    }
    std::string warnings() const {
        return detail::take(detail::result_of<PleachBuffer>(pleach_program_warnings, get()));
    }
    void prepare_for_events() const { detail::check(pleach_program_prepare_for_events(get())); }
    PleachProgram *get() const { return handle_.get(); }

  private:
    detail::Owner<PleachProgram, pleach_program_free> handle_;
};

// A view of the host's agents, made from a vector, an array, or a pointer and a count.
template <class Agent> struct Agents {
    Agents(Agent *data, size_t count) : data(data), count(count) {}
    template <class Array, class = std::enable_if_t<std::is_same_v<
                               decltype(std::data(std::declval<Array &>())), Agent *>>>
    Agents(Array &array) : data(std::data(array)), count(std::size(array)) {}

    Agent *data;
    size_t count;
};

// Each method is the `pleach_crowd_` function of its name. No leaf may destroy a crowd.
template <class Agent> class Crowd {
  public:
    Crowd(const Program<Agent> &program, size_t count)
        : handle_(detail::result_of<PleachCrowd *>(pleach_crowd_new, program.get(), count)) {}

    size_t count() const { return detail::result_of<size_t>(pleach_crowd_count, get()); }

    void tick(Agents<Agent> agents, const PleachClock &clock) {
        detail::check_leaves(pleach_crowd_tick(get(), agents.data, agents.count, &clock));
    }

    // The result is the crowd's own buffer, which the next call of this overwrites.
    const std::vector<Status> &statuses() {
        statuses_.resize(count());
        auto *bytes = reinterpret_cast<uint8_t *>(statuses_.data());
        detail::check(pleach_crowd_statuses(get(), bytes, statuses_.size()));
        return statuses_;
    }

    bool send(Agents<Agent> agents, size_t agent, uint32_t kind, void *data = nullptr) {
        bool taken = false;
        detail::check_leaves(
            pleach_crowd_send(get(), agents.data, agents.count, agent, kind, data, &taken));
        return taken;
    }
    void halt(Agents<Agent> agents, size_t agent) {
        detail::check_leaves(pleach_crowd_halt(get(), agents.data, agents.count, agent));
    }
    void reset(Agents<Agent> agents, size_t agent) {
        detail::check_leaves(pleach_crowd_reset(get(), agents.data, agents.count, agent));
    }
    void swap_remove(Agents<Agent> agents, size_t agent) {
        detail::check_leaves(pleach_crowd_swap_remove(get(), agents.data, agents.count, agent));
    }
    bool reload(Agents<Agent> agents, const Program<Agent> &program) {
        bool kept = false;
        detail::check_leaves(
            pleach_crowd_reload(get(), agents.data, agents.count, program.get(), &kept));
        return kept;
    }
    // `migrate` and `load` give their report.
    std::string migrate(Agents<Agent> agents, const Program<Agent> &program) {
        PleachBuffer report{};
        detail::check_leaves(
            pleach_crowd_migrate(get(), agents.data, agents.count, program.get(), &report));
        return detail::take(report);
    }
    std::string load(Agents<Agent> agents, std::string_view saved, const Registry<Agent> &registry,
                     const PleachClock &clock) {
        auto *bytes = reinterpret_cast<const uint8_t *>(saved.data());
        PleachBuffer report{};
        detail::check_leaves(pleach_crowd_load(get(), agents.data, agents.count, bytes, saved.size(),
                                               registry.get(), &clock, &report));
        return detail::take(report);
    }
    std::string save(std::string *report = nullptr) const {
        PleachBuffer saved{}, lost{};
        detail::check(pleach_crowd_save(get(), &saved, &lost));
        detail::Owner<PleachBuffer, pleach_buffer_free> owner(&lost);
        std::string bytes = detail::take(saved);
        if (report) *report = detail::take(*owner.release());
        return bytes;
    }

    void add() { detail::check(pleach_crowd_add(get())); }
    void raise(const char *name) { detail::check(pleach_crowd_raise(get(), name)); }
    void wake(size_t agent) { detail::check(pleach_crowd_wake(get(), agent)); }
    void seed(size_t agent, uint64_t seed) { detail::check(pleach_crowd_seed(get(), agent, seed)); }

    std::string save_agent(size_t agent) const {
        return detail::take(detail::result_of<PleachBuffer>(pleach_crowd_save_agent, get(), agent));
    }
    void load_agent(size_t agent, std::string_view saved) {
        auto *bytes = reinterpret_cast<const uint8_t *>(saved.data());
        detail::check(pleach_crowd_load_agent(get(), agent, bytes, saved.size()));
    }
    std::string view(size_t agent) const {
        return detail::take(detail::result_of<PleachBuffer>(pleach_crowd_view, get(), agent));
    }
    void record(size_t agent, const char *path) {
        detail::check(pleach_crowd_record(get(), agent, path));
    }

    PleachCrowd *get() const { return handle_.get(); }

  private:
    detail::Owner<PleachCrowd, pleach_crowd_free> handle_;
    std::vector<Status> statuses_;
};

} // namespace pleach

#endif
