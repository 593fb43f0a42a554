// Pleach: behavior trees for C. The manual is docs/c.md.
// bt-c/generate-header writes this file from the Rust source. Do not edit it.
//
// - Strings are UTF-8 and end with a zero byte. Pleach copies what it keeps.
// - A pointer may be null only where its function says so, or if its count is 0. One that is not
//   null must point to what its type and count say, for the whole call.
// - What a function gives through `out` is the caller's to free, once, and in any order. The `free`
//   functions ignore null.
// - Any thread may call. A crowd takes one call at a time.
// - A leaf may call the `pleach_call_` functions, and may free anything but a crowd. It must return:
//   no exception or `longjmp` may leave it.

#ifndef PLEACH_H
#define PLEACH_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

// The version of the interface that this header describes. It rises whenever something is added.
#define PLEACH_ABI_VERSION 1

// The states of agents that run one program. A lone agent is a crowd of one.
//
// The functions that can run leaves take the host's array as `agents` and `count`. It must have a
// struct for each agent, in order, and may move between calls.
typedef struct PleachCrowd PleachCrowd;

// A tree that is ready to run. It never changes.
typedef struct PleachProgram PleachProgram;

// The description of a struct, and the leaves that work on it.
typedef struct PleachRegistry PleachRegistry;

// A tree as it was read. It never changes.
typedef struct PleachTree PleachTree;

// Bytes that the caller owns, and gives back with `pleach_buffer_free`.
typedef struct PleachBuffer {
    // The bytes, followed by a zero so that text is a C string. Null if the call failed.
    uint8_t *data;
    // How many bytes there are, without that zero.
    size_t length;
} PleachBuffer;

// `PLEACH_OK`, or why a call failed. Later versions may add codes.
typedef int32_t PleachResult;

// A tree file or a folder of them on disk, or a file in memory.
typedef struct PleachFile {
    // The path, or for a file in memory the name that messages give it.
    const char *name;
    // The contents, or null to read them from disk.
    const uint8_t *bytes;
    // How many bytes there are.
    size_t length;
} PleachFile;

// The type of a field or a port.
typedef int32_t PleachType;

// A field of the host's struct that trees read and write.
typedef struct PleachField {
    // Its name in trees.
    const char *name;
    // Its `offsetof`, a multiple of its size.
    size_t offset;
    // Its type.
    PleachType value_type;
} PleachField;

// What a leaf does with a port.
typedef int32_t PleachDirection;

// An attribute of a leaf in a tree file.
typedef struct PleachPort {
    // The name of the attribute.
    const char *name;
    // `PLEACH_BOOL`, `PLEACH_I64`, `PLEACH_F64` or `PLEACH_TEXT`. Fields of other widths convert.
    PleachType value_type;
    // Whether the leaf reads it, writes it or both.
    PleachDirection direction;
    // The text that stands in for a missing attribute, or null if trees must give one.
    const char *default_text;
} PleachPort;

// The result of a tick. Arrays hold it as one byte.
typedef int32_t PleachStatus;

// The caller's time. Pleach reads no clock of its own.
typedef struct PleachClock {
    // The nanoseconds since the caller's epoch.
    uint64_t now_ns;
    // The nanoseconds since the last frame.
    uint64_t delta_ns;
    // The number of this frame.
    uint64_t frame;
} PleachClock;

// One call of a leaf, for one agent or a batch. Each agent has a position in it, from 0.
//
// It and its arrays last until the leaf returns. Later versions may add fields at the end.
typedef struct PleachCall {
    // The leaf's own pointer.
    void *user;
    // The whole array that the crowd was given.
    void *agents;
    // The struct of the agent at position 0, which is the only one unless this is a batch.
    void *agent;
    // How many agents are called. At least 1.
    size_t count;
    // For each position, the agent's index in `agents`.
    const uint32_t *indices;
    // The agents at the positions below this start a run. The others resume one.
    size_t starting;
    // For each position, the result of `tick_batch`. They start as `PLEACH_SUCCESS`.
    uint8_t *statuses;
    // The state of the run at position 0, aligned to 8 bytes. Null if the leaf has none.
    void *states;
    // The bytes from one position's state to the next, which may be more than `state_size`.
    size_t state_stride;
    // The time of the crowd's latest tick.
    struct PleachClock clock;
} PleachCall;

// A leaf's answer to an event.
typedef int32_t PleachReaction;

// A leaf. Zero it, then set `size`, `name`, and either `tick` or `tick_batch`.
typedef struct PleachLeaf {
    // `sizeof(PleachLeaf)`, by which later versions know which fields the caller has.
    size_t size;
    // Its name in trees.
    const char *name;
    // Not 0 for a condition, which changes nothing and may not give `PLEACH_RUNNING`.
    uint32_t is_condition;
    // The bytes that each run of each agent remembers, at most 256. They start as zeros, and are
    // saved and copied as bytes.
    size_t state_size;
    // Its ports.
    const struct PleachPort *ports;
    // How many ports there are.
    size_t port_count;
    // Comes back in each call.
    void *user;
    // Does one tick's work for one agent.
    PleachStatus (*tick)(const struct PleachCall *call);
    // Does one tick's work for many agents, and writes `call->statuses`.
    void (*tick_batch)(const struct PleachCall *call);
    // If set, is told of runs that are stopped from above.
    void (*halt)(const struct PleachCall *call);
    // If set, answers the events that reach a running agent. A batch leaf cannot have it.
    PleachReaction (*event)(const struct PleachCall *call, uint32_t kind, void *data);
    // If set, is called once, when no registry, program or crowd needs `user` any more. It may
    // call only what a leaf may.
    void (*release)(void *user);
} PleachLeaf;

// What runs a program.
typedef int32_t PleachBackend;

// The call worked.
#define PLEACH_OK 0

// An argument, or what a leaf returned, is wrong.
#define PLEACH_ERROR_ARGUMENT 1

// A tree cannot be read or built. The message marks the place in its source.
#define PLEACH_ERROR_BUILD 2

// A tree cannot go on, as when a loop passes the limit on node visits.
#define PLEACH_ERROR_RUN 3

// A leaf called `pleach_call_fail`.
#define PLEACH_ERROR_LEAF 4

// The call came from within a leaf.
#define PLEACH_ERROR_REENTERED 5

// Another thread is using the crowd.
#define PLEACH_ERROR_BUSY 6

// A state cannot be saved, or a saved one is damaged, too new or of another tree.
#define PLEACH_ERROR_SAVE 7

// A recording cannot be written.
#define PLEACH_ERROR_IO 8

// A bug in Pleach.
#define PLEACH_ERROR_PANIC 9

// One byte that holds 0 or 1.
#define PLEACH_BOOL 0

// `int8_t`.
#define PLEACH_I8 1

// `int16_t`.
#define PLEACH_I16 2

// `int32_t`.
#define PLEACH_I32 3

// `int64_t`.
#define PLEACH_I64 4

// `uint8_t`.
#define PLEACH_U8 5

// `uint16_t`.
#define PLEACH_U16 6

// `uint32_t`.
#define PLEACH_U32 7

// `uint64_t`.
#define PLEACH_U64 8

// `float`.
#define PLEACH_F32 9

// `double`.
#define PLEACH_F64 10

// A string. Only a port can have this type.
#define PLEACH_TEXT 11

// It ended and did not do what it should.
#define PLEACH_FAILURE 0

// It ended and did what it should.
#define PLEACH_SUCCESS 1

// It needs more ticks.
#define PLEACH_RUNNING 2

// The tree did not apply, or the agent has not started. A leaf cannot give this.
#define PLEACH_SKIPPED 3

// The leaf took the event and fails.
#define PLEACH_EVENT_FAILURE 0

// The leaf took the event and succeeds.
#define PLEACH_EVENT_SUCCESS 1

// The leaf took the event and keeps running.
#define PLEACH_EVENT_HANDLED 2

// The event is not for this leaf, which keeps running.
#define PLEACH_EVENT_IGNORED 3

// It reads it.
#define PLEACH_INPUT 0

// It writes it.
#define PLEACH_OUTPUT 1

// It reads and writes it.
#define PLEACH_INOUT 2

// The JIT where it can run, and otherwise the interpreter.
#define PLEACH_BACKEND_AUTO 0

// Native code, or an error.
#define PLEACH_BACKEND_JIT 1

// No generated code.
#define PLEACH_BACKEND_INTERPRETER 2

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

// The version of the interface that the library has. It must be `PLEACH_ABI_VERSION` or higher.
uint32_t pleach_abi_version(void);

// The message of this thread's last failed call, never null. It lasts until the next one fails.
const char *pleach_last_error(void);

// Frees the bytes and empties `buffer`, whose fields must be as Pleach left them. Null is ignored.
void pleach_buffer_free(struct PleachBuffer *buffer);

// Reads `file`, and takes the subtrees that it lacks from `libraries`.
//
// `main_tree` is the ID of the tree to run, or null for the one that the file names.
PleachResult pleach_tree_load(const struct PleachFile *file,
                              const struct PleachFile *libraries,
                              size_t library_count,
                              const char *main_tree,
                              struct PleachTree **out);

// Frees a tree. Programs that were built from it go on working.
PleachResult pleach_tree_free(struct PleachTree *tree);

// Makes a registry with no leaves, for arrays whose structs lie `stride` bytes apart.
//
// `fields` need list only what trees use. They must lie within the stride, and not overlap.
PleachResult pleach_registry_new(size_t stride,
                                 const struct PleachField *fields,
                                 size_t field_count,
                                 struct PleachRegistry **out);

// Adds a leaf. If this fails, its `release` is not called.
PleachResult pleach_registry_add(struct PleachRegistry *registry,
                                 const struct PleachLeaf *leaf);

// Frees a registry. Programs that were built with it go on working.
PleachResult pleach_registry_free(struct PleachRegistry *registry);

// Reads a bool input of the agent at `position`.
PleachResult pleach_call_get_bool(const struct PleachCall *call,
                                  size_t position,
                                  const char *port,
                                  bool *out);

// Writes a bool output of the agent at `position`.
PleachResult pleach_call_set_bool(const struct PleachCall *call,
                                  size_t position,
                                  const char *port,
                                  bool value);

// Reads an integer input of the agent at `position`.
PleachResult pleach_call_get_int(const struct PleachCall *call,
                                 size_t position,
                                 const char *port,
                                 int64_t *out);

// Writes an integer output of the agent at `position`.
PleachResult pleach_call_set_int(const struct PleachCall *call,
                                 size_t position,
                                 const char *port,
                                 int64_t value);

// Reads a float input of the agent at `position`.
PleachResult pleach_call_get_float(const struct PleachCall *call,
                                   size_t position,
                                   const char *port,
                                   double *out);

// Writes a float output of the agent at `position`.
PleachResult pleach_call_set_float(const struct PleachCall *call,
                                   size_t position,
                                   const char *port,
                                   double value);

// Reads a text input. The string lasts until the leaf reads the next one or returns.
PleachResult pleach_call_get_text(const struct PleachCall *call,
                                  size_t position,
                                  const char *port,
                                  const char **out);

// Writes a text output of the agent at `position`.
PleachResult pleach_call_set_text(const struct PleachCall *call,
                                  size_t position,
                                  const char *port,
                                  const char *value);

// Raises a signal from the agent at `position`. The whole crowd sees it in its next tick.
PleachResult pleach_call_raise(const struct PleachCall *call, size_t position, const char *name);

// Counts this tick's signals that match `pattern`: a name, a prefix such as `door.*`, or `*`.
PleachResult pleach_call_count_signals(const struct PleachCall *call,
                                       const char *pattern,
                                       size_t *out);

// Says that, if this call leaves the agent running, it has nothing to do before `now_ns`.
//
// `UINT64_MAX` waits for an event or `pleach_crowd_wake`. This is a hint: the leaf may be called
// earlier, and must then say so again. It has no effect in a batch leaf.
PleachResult pleach_call_sleep_until(const struct PleachCall *call, uint64_t now_ns);

// Makes the call fail once the leaf returns, as an exception would.
//
// Its agents start their tree over in their next tick, without halt hooks, and the function that
// ran the leaf gives `PLEACH_ERROR_LEAF` with `message`. It fails even if `message` is refused.
PleachResult pleach_call_fail(const struct PleachCall *call, const char *message);

// Checks `tree` against the struct and the leaves of `registry`, and prepares it to run.
PleachResult pleach_program_new(const struct PleachTree *tree,
                                const struct PleachRegistry *registry,
                                PleachBackend backend,
                                struct PleachProgram **out);

// Gives the back end that runs `program`: the JIT or the interpreter.
PleachResult pleach_program_backend(const struct PleachProgram *program, PleachBackend *out);

// Gives what loading and building warn of, as text that is empty if all is well.
PleachResult pleach_program_warnings(const struct PleachProgram *program, struct PleachBuffer *out);

// Does now the compiling that the first `pleach_crowd_send` would, which takes about as long as
// building the program did.
PleachResult pleach_program_prepare_for_events(const struct PleachProgram *program);

// Frees a program. Crowds that run it go on working.
PleachResult pleach_program_free(struct PleachProgram *program);

// Makes `count` agents that have not started.
PleachResult pleach_crowd_new(const struct PleachProgram *program,
                              size_t count,
                              struct PleachCrowd **out);

// Frees a crowd, without halting its agents. It is not freed if this fails.
PleachResult pleach_crowd_free(struct PleachCrowd *crowd);

// Gives the number of agents.
PleachResult pleach_crowd_count(const struct PleachCrowd *crowd, size_t *out);

// Ticks every agent that is not asleep. They see the signals raised since the last tick.
PleachResult pleach_crowd_tick(struct PleachCrowd *crowd,
                               void *agents,
                               size_t count,
                               const struct PleachClock *clock);

// Copies the `PleachStatus` of each agent's last tick to `out`, which has `count` bytes.
PleachResult pleach_crowd_statuses(const struct PleachCrowd *crowd, uint8_t *out, size_t count);

// Sends an event to the running leaves of one agent, which act on it at once.
//
// `kind` and `data` are only passed on. `taken`, unless null, is told whether a leaf took it.
PleachResult pleach_crowd_send(struct PleachCrowd *crowd,
                               void *agents,
                               size_t count,
                               size_t agent,
                               uint32_t kind,
                               void *data,
                               bool *taken);

// Raises a signal, which every agent sees in the next tick.
PleachResult pleach_crowd_raise(struct PleachCrowd *crowd, const char *name);

// Halts what one agent runs. Its next tick starts the tree over.
PleachResult pleach_crowd_halt(struct PleachCrowd *crowd,
                               void *agents,
                               size_t count,
                               size_t agent);

// Halts one agent, and makes it forget what its nodes and entries hold, as for reuse from a pool.
PleachResult pleach_crowd_reset(struct PleachCrowd *crowd,
                                void *agents,
                                size_t count,
                                size_t agent);

// Makes one agent due in the next tick, however long it meant to sleep.
PleachResult pleach_crowd_wake(struct PleachCrowd *crowd, size_t agent);

// Seeds the random generator of one agent.
PleachResult pleach_crowd_seed(struct PleachCrowd *crowd, size_t agent, uint64_t seed);

// Adds an agent at the end.
PleachResult pleach_crowd_add(struct PleachCrowd *crowd);

// Halts one agent, and moves the last one into its place. Do the same in the array afterwards.
//
// If a halt hook fails, the agent's run is over, but it is not removed; call this again.
PleachResult pleach_crowd_swap_remove(struct PleachCrowd *crowd,
                                      void *agents,
                                      size_t count,
                                      size_t agent);

// Gives the tree as text, marked with what one agent runs.
PleachResult pleach_crowd_view(const struct PleachCrowd *crowd,
                               size_t agent,
                               struct PleachBuffer *out);

// Records each later tick of one agent to the file `path`, in place of any other recording.
//
// A null `path` only ends the recording.
PleachResult pleach_crowd_record(struct PleachCrowd *crowd, size_t agent, const char *path);

// Moves all agents to `program`, an edit of their tree for the same fields, and ends any recording.
//
// Nodes that are still there keep running, and keep their state; running nodes that are gone are
// halted. `report`, unless null, is given a line of text for each. If a halt hook fails, the agents
// are still moved.
PleachResult pleach_crowd_migrate(struct PleachCrowd *crowd,
                                  void *agents,
                                  size_t count,
                                  const struct PleachProgram *program,
                                  struct PleachBuffer *report);

// Saves all agents and the signals for their next tick, in a form that also loads into an edit of
// the tree.
//
// Their structs and the clock are the host's to save. `report`, unless null, is given a line of
// text for each value that could not be saved.
PleachResult pleach_crowd_save(const struct PleachCrowd *crowd,
                               struct PleachBuffer *out,
                               struct PleachBuffer *report);

// Replaces all agents with those from `pleach_crowd_save`, without halting any, and ends any
// recording.
//
// `count` is the number of saved agents, which the crowd then has, and `clock` the time of the
// save. If the tree has been edited, they are moved as by `pleach_crowd_migrate`, and `registry`
// provides the halt hooks of running leaves that are gone. A refused save changes nothing.
PleachResult pleach_crowd_load(struct PleachCrowd *crowd,
                               void *agents,
                               size_t count,
                               const uint8_t *bytes,
                               size_t length,
                               const struct PleachRegistry *registry,
                               const struct PleachClock *clock,
                               struct PleachBuffer *report);

// Changes to `program`, which must be built for the same fields, and ends any recording.
//
// The agents keep running if the tree has the same structure, and are otherwise halted. `kept`,
// unless null, is told which. If a halt hook fails, the crowd keeps its old program, with the
// agents up to that one halted; call this again.
PleachResult pleach_crowd_reload(struct PleachCrowd *crowd,
                                 void *agents,
                                 size_t count,
                                 const struct PleachProgram *program,
                                 bool *kept);

// Saves the state of one agent. Its struct is the host's to save.
PleachResult pleach_crowd_save_agent(const struct PleachCrowd *crowd,
                                     size_t agent,
                                     struct PleachBuffer *out);

// Replaces the state of one agent with a saved one, without halting it.
PleachResult pleach_crowd_load_agent(struct PleachCrowd *crowd,
                                     size_t agent,
                                     const uint8_t *bytes,
                                     size_t length);

#ifdef __cplusplus
} // extern "C"
#endif // __cplusplus

#endif /* PLEACH_H */
