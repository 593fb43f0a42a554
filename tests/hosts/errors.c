// Each kind of bad input gives its code and a message, and leaves the objects usable.
#include <pthread.h>

#include "check.h"

#define NOT_UTF8 "\xff\xfe"

static PleachStatus give_hp(const PleachCall *call) { return ((Guard *)call->agent)->hp; }

static void give_hps(const PleachCall *call) {
    for (size_t at = 0; at < call->count; at++) {
        call->statuses[at] = (uint8_t)((Guard *)call->agents)[call->indices[at]].hp;
    }
}

static PleachReaction give_kind(const PleachCall *call, uint32_t kind, void *data) {
    (void)call, (void)data;
    return (PleachReaction)kind;
}

static void never_release(void *user) {
    (void)user;
    CHECK(!"a refused leaf is not released");
}

static void null_pointers(void) {
    PleachProgram *program = program_of(XML("<AlwaysSuccess/>"), NULL);
    PleachCrowd *crowd = crowd_of(XML("<AlwaysSuccess/>"), NULL, 1), *no_crowd = crowd;
    PleachFile file = in_memory(XML("<AlwaysSuccess/>"));
    PleachRegistry *registry;
    PleachTree *tree;
    PleachProgram *no_program;
    PleachBackend chosen;
    PleachBuffer buffer;
    Guard guard = {0};
    size_t count;

    REFUSED(pleach_registry_new(8, NULL, 1, &registry), "`fields` is null");
    REFUSED(pleach_registry_new(8, &(PleachField){0}, 1, &registry), "`field.name` is null");
    REFUSED(pleach_registry_new(8, NULL, 0, NULL), "`out` is null");
    REFUSED(pleach_tree_load(NULL, NULL, 0, NULL, &tree), "`file` is null");
    REFUSED(pleach_tree_load(&(PleachFile){0}, NULL, 0, NULL, &tree), "`file.name` is null");
    REFUSED(pleach_tree_load(&(PleachFile){"a", NULL, 1}, NULL, 0, NULL, &tree), "`file.bytes`");
    REFUSED(pleach_tree_load(&file, NULL, 1, NULL, &tree), "`libraries` is null");
    REFUSED(pleach_tree_load(&file, NULL, 0, NULL, NULL), "`out` is null");

    OK(pleach_registry_new(8, NULL, 0, &registry));
    OK(pleach_tree_load(&file, NULL, 0, NULL, &tree));
    REFUSED(pleach_registry_add(NULL, LEAF(.name = "A", .tick = give_hp)), "`registry` is null");
    REFUSED(pleach_registry_add(registry, NULL), "`leaf` is null");
    REFUSED(pleach_registry_add(registry, LEAF(.tick = give_hp)), "`leaf.name` is null");
    REFUSED(pleach_registry_add(registry, LEAF(.name = "A", .tick = give_hp, .port_count = 1)),
            "`leaf.ports` is null");
    REFUSED(pleach_program_new(NULL, registry, backend, &no_program), "`tree` is null");
    REFUSED(pleach_program_new(tree, NULL, backend, &no_program), "`registry` is null");
    REFUSED(pleach_program_new(tree, registry, backend, NULL), "`out` is null");
    REFUSED(pleach_program_backend(NULL, &chosen), "`program` is null");
    REFUSED(pleach_program_backend(program, NULL), "`out` is null");
    REFUSED(pleach_program_warnings(NULL, &buffer), "`program` is null");
    REFUSED(pleach_program_warnings(program, NULL), "`out` is null");
    REFUSED(pleach_crowd_new(NULL, 1, &no_crowd), "`program` is null");
    REFUSED(pleach_crowd_new(program, 1, NULL), "`out` is null");
    CHECK(!no_crowd && !no_program && !buffer.data);

    REFUSED(pleach_crowd_count(NULL, &count), "`crowd` is null");
    REFUSED(pleach_crowd_count(crowd, NULL), "`out` is null");
    REFUSED(pleach_crowd_tick(NULL, &guard, 1, &START), "`crowd` is null");
    REFUSED(pleach_crowd_tick(crowd, NULL, 1, &START), "is null");
    REFUSED(pleach_crowd_tick(crowd, &guard, 1, NULL), "`clock` is null");
    REFUSED(pleach_crowd_statuses(crowd, NULL, 1), "`out` is null");
    REFUSED(pleach_crowd_send(crowd, NULL, 1, 0, 0, NULL, NULL), "is null");
    REFUSED(pleach_crowd_halt(crowd, NULL, 1, 0), "is null");
    REFUSED(pleach_crowd_swap_remove(crowd, NULL, 1, 0), "is null");
    REFUSED(pleach_crowd_raise(crowd, NULL), "`name` is null");
    REFUSED(pleach_crowd_reload(crowd, &guard, 1, NULL, NULL), "`program` is null");
    REFUSED(pleach_crowd_save_agent(crowd, 0, NULL), "`out` is null");
    REFUSED(pleach_crowd_load_agent(crowd, 0, NULL, 4), "`bytes` is null");
    REFUSED(pleach_crowd_view(crowd, 0, NULL), "`out` is null");
    REFUSED(pleach_call_fail(NULL, "why"), "`call` is null");

    pleach_buffer_free(NULL);
    pleach_buffer_free(&buffer);
    OK(pleach_tree_free(NULL) | pleach_registry_free(NULL));
    OK(pleach_program_free(NULL) | pleach_crowd_free(NULL));
    OK(pleach_tree_free(tree) | pleach_registry_free(registry));
    OK(pleach_program_free(program) | pleach_crowd_free(crowd));
}

static void wrong_fields(void) {
    static const struct {
        size_t stride;
        PleachField second;
        const char *message;
    } cases[] = {
        {8, {"b", 8, PLEACH_I32}, "does not fit in 8 bytes"},
        {8, {"b", SIZE_MAX, PLEACH_U8}, "does not fit in 8 bytes"},
        {12, {"b", 6, PLEACH_I32}, "`b` is misaligned"},
        {20, {"b", 8, PLEACH_F64}, "`b` is misaligned"},
        {8, {"b", 2, PLEACH_I16}, "`a` and `b` overlap"},
        {8, {"a", 4, PLEACH_I32}, "two fields are called `a`"},
        {8, {"b", 4, PLEACH_TEXT}, "11 is no type for the field `b`"},
        {8, {NOT_UTF8, 4, PLEACH_I32}, "`field.name` is not UTF-8"},
        {SIZE_MAX, {"b", 4, PLEACH_I32}, "larger than"},
    };
    for (size_t at = 0; at < COUNT(cases); at++) {
        PleachField fields[] = {{"a", 0, PLEACH_I32}, cases[at].second};
        PleachRegistry *registry;
        REFUSED(pleach_registry_new(cases[at].stride, fields, 2, &registry), cases[at].message);
        CHECK(!registry);
    }
}

static void wrong_leaves(void) {
    PleachRegistry *registry;
    OK(pleach_registry_new(8, NULL, 0, &registry));
#define ADD(...) pleach_registry_add(registry, LEAF(.release = never_release, __VA_ARGS__))
#define WITH_PORT(...)                                                                             \
    ADD(.name = "A", .tick = give_hp, .ports = &(PleachPort){__VA_ARGS__}, .port_count = 1)
    REFUSED(pleach_registry_add(registry, &(PleachLeaf){.name = "A"}), "`leaf.size` is 0");
    REFUSED(ADD(.name = "A"), "exactly one");
    REFUSED(ADD(.name = "A", .tick = give_hp, .tick_batch = give_hps), "exactly one");
    REFUSED(ADD(.name = "A", .tick_batch = give_hps, .event = give_kind), "no events");
    REFUSED(ADD(.name = "A", .tick = give_hp, .state_size = 257), "the most is 256");
    REFUSED(ADD(.name = "", .tick = give_hp), "needs a name");
    REFUSED(ADD(.name = NOT_UTF8, .tick = give_hp), "`leaf.name` is not UTF-8");
    REFUSED(WITH_PORT(.name = NOT_UTF8), "`port.name` is not UTF-8");
    REFUSED(WITH_PORT(.name = "p", .default_text = NOT_UTF8), "`port.default_text` is not UTF-8");
    REFUSED(WITH_PORT(.name = "p", .value_type = PLEACH_I8), "no type for the port `p`");
    REFUSED(WITH_PORT(.name = "p", .direction = 7), "7 is no direction");
    OK(pleach_registry_free(registry));
}

static void wrong_trees(void) {
    PleachFile broken = in_memory("<root>"), unknown = in_memory(XML("<Dance/>"));
    PleachFile garbled = in_memory(XML("<A name='a\xff'/>")), missing = {.name = "missing.xml"};
    PleachRegistry *registry;
    PleachTree *tree;
    PleachProgram *program;
    FAILS(pleach_tree_load(&broken, NULL, 0, NULL, &tree), PLEACH_ERROR_BUILD, "test.xml");
    FAILS(pleach_tree_load(&garbled, NULL, 0, NULL, &tree), PLEACH_ERROR_BUILD, "UTF-8");
    FAILS(pleach_tree_load(&missing, NULL, 0, NULL, &tree), PLEACH_ERROR_BUILD, "missing.xml");
    REFUSED(pleach_tree_load(&(PleachFile){.name = NOT_UTF8}, NULL, 0, NULL, &tree), "not UTF-8");
    REFUSED(pleach_tree_load(&unknown, NULL, 0, NOT_UTF8, &tree), "`main_tree` is not UTF-8");
    OK(pleach_registry_new(8, NULL, 0, &registry));
    OK(pleach_tree_load(&unknown, NULL, 0, NULL, &tree));
    FAILS(pleach_program_new(tree, registry, backend, &program), PLEACH_ERROR_BUILD, "^^^");
    REFUSED(pleach_program_new(tree, registry, 3, &program), "3 is no back end");
    OK(pleach_tree_free(tree) | pleach_registry_free(registry));
}

static void wrong_calls_of_a_crowd(void) {
    PleachProgram *program = program_of(XML("<Sleep msec='5'/>"), NULL);
    PleachCrowd *crowd;
    Guard guards[3] = {0};
    PleachBuffer saved;
    REFUSED(pleach_crowd_new(program, SIZE_MAX, &crowd), "no memory");
    OK(pleach_crowd_new(program, 2, &crowd));
    REFUSED(pleach_crowd_tick(crowd, guards, 3, &START), "has 2 agents, but `count` is 3");
    REFUSED(pleach_crowd_tick(crowd, (char *)guards + 1, 2, &START), "not aligned");
    REFUSED(pleach_crowd_statuses(crowd, (uint8_t[1]){0}, 1), "`count` is 1");
    REFUSED(pleach_crowd_send(crowd, guards, 2, 2, 0, NULL, NULL), "no agent 2");
    REFUSED(pleach_crowd_halt(crowd, guards, 2, 2), "no agent 2");
    REFUSED(pleach_crowd_swap_remove(crowd, guards, 2, 2), "no agent 2");
    REFUSED(pleach_crowd_wake(crowd, 2), "no agent 2");
    REFUSED(pleach_crowd_seed(crowd, 2, 0), "no agent 2");
    REFUSED(pleach_crowd_view(crowd, 2, &saved), "no agent 2");
    REFUSED(pleach_crowd_save_agent(crowd, 2, &saved), "no agent 2");
    REFUSED(pleach_crowd_record(crowd, 2, "unused"), "no agent 2");
    REFUSED(pleach_crowd_raise(crowd, NOT_UTF8), "`name` is not UTF-8");
    REFUSED(pleach_crowd_record(crowd, 0, NOT_UTF8), "`path` is not UTF-8");
    FAILS(pleach_crowd_record(crowd, 0, "missing/file"), PLEACH_ERROR_IO, "cannot write");
    OK(pleach_crowd_save_agent(crowd, 0, &saved));
    CHECK(pleach_crowd_load_agent(crowd, 0, saved.data, saved.length - 1) == PLEACH_ERROR_SAVE);
    pleach_buffer_free(&saved);
    OK(pleach_program_free(program));

    PleachFile file = in_memory(XML("<Sleep msec='5'/>"));
    PleachRegistry *wider;
    PleachTree *tree;
    OK(pleach_registry_new(64, GUARD, COUNT(GUARD), &wider));
    OK(pleach_tree_load(&file, NULL, 0, NULL, &tree));
    OK(pleach_program_new(tree, wider, backend, &program));
    REFUSED(pleach_crowd_reload(crowd, guards, 2, program, NULL), "another struct");
    OK(pleach_crowd_tick(crowd, guards, 2, &START));
    CHECK(has_statuses(crowd, "RR"));
    OK(pleach_tree_free(tree) | pleach_registry_free(wider) | pleach_program_free(program));
    OK(pleach_crowd_free(crowd));
}

static void a_fraction_as_a_count(void) {
    PleachCrowd *crowd = crowd_of(XML("<Repeat num_cycles='{speed}'><AlwaysSuccess/></Repeat>"), NULL, 1);
    CHECK(pleach_crowd_tick(crowd, &(Guard){.speed = 1.5f}, 1, &START) == PLEACH_ERROR_RUN);
    OK(pleach_crowd_free(crowd));
}

static void statuses_out_of_range(void) {
    PleachCrowd *one = crowd_of(XML("<A/>"), LEAF(.name = "A", .tick = give_hp, .event = give_kind), 2);
    PleachCrowd *batch = crowd_of(XML("<A/>"), LEAF(.name = "A", .tick_batch = give_hps), 2);
    Guard guards[2] = {{.hp = PLEACH_SUCCESS}};
    static const int32_t wrong[] = {PLEACH_SKIPPED, 4, -1, 256 + PLEACH_SUCCESS};
    for (size_t at = 0; at < COUNT(wrong); at++) {
        guards[1].hp = wrong[at];
        REFUSED(pleach_crowd_tick(one, guards, 2, &START), "`A` gave a status out of range");
        if (wrong[at] < 256) REFUSED(pleach_crowd_tick(batch, guards, 2, &START), "out of range");
    }
    guards[1].hp = PLEACH_RUNNING;
    OK(pleach_crowd_tick(one, guards, 2, &START) | pleach_crowd_tick(batch, guards, 2, &START));
    CHECK(has_statuses(one, "SR") && has_statuses(batch, "SR"));
    REFUSED(pleach_crowd_send(one, guards, 2, 1, 9, NULL, NULL), "9 is no reaction");
    OK(pleach_crowd_free(one) | pleach_crowd_free(batch));
}

static PleachCrowd *ticking;
static const PleachCall *kept_call;

static void *use_from_another_thread(void *unused) {
    FAILS(pleach_crowd_add(ticking), PLEACH_ERROR_BUSY, "another thread");
    FAILS(pleach_crowd_free(ticking), PLEACH_ERROR_BUSY, "another thread");
    REFUSED(pleach_call_raise(kept_call, 0, "alarm"), "this thread");
    return unused;
}

static PleachStatus misbehave(const PleachCall *call) {
    PleachRegistry *registry;
    FAILS(pleach_crowd_tick(ticking, call->agents, 1, &START), PLEACH_ERROR_REENTERED, "a leaf");
    FAILS(pleach_crowd_add(ticking), PLEACH_ERROR_REENTERED, "a leaf");
    FAILS(pleach_crowd_free(ticking), PLEACH_ERROR_REENTERED, "a leaf");
    FAILS(pleach_registry_new(8, NULL, 0, &registry), PLEACH_ERROR_REENTERED, "a leaf");

    int64_t number;
    const char *text;
    REFUSED(pleach_call_get_int(call, 0, "other", &number), "has no port `other`");
    REFUSED(pleach_call_get_int(call, 1, "limit", &number), "no position 1");
    REFUSED(pleach_call_get_int(call, 0, NULL, &number), "`port` is null");
    REFUSED(pleach_call_get_int(call, 0, NOT_UTF8, &number), "`port` is not UTF-8");
    REFUSED(pleach_call_get_int(call, 0, "limit", NULL), "`out` is null");
    REFUSED(pleach_call_set_int(call, 0, "limit", 1), "is not an output");
    REFUSED(pleach_call_get_text(call, 0, "limit", &text), "holds another type");
    REFUSED(pleach_call_set_text(call, 0, "limit", NOT_UTF8), "`value` is not UTF-8");
    REFUSED(pleach_call_raise(call, 1, "alarm"), "no position 1");

    pthread_t thread;
    kept_call = call;
    CHECK(!pthread_create(&thread, NULL, use_from_another_thread, NULL));
    CHECK(!pthread_join(thread, NULL));

    CHECK(call->starting == 1);
    if (((Guard *)call->agent)->hp == 0) OK(pleach_call_fail(call, "out of breath"));
    return PLEACH_RUNNING;
}

static void wrong_calls_from_a_leaf(void) {
    PleachPort limit = {"limit", PLEACH_I64, PLEACH_INPUT, "3"};
    ticking = crowd_of(XML("<A/>"), LEAF(.name = "A", .tick = misbehave, .ports = &limit, .port_count = 1), 1);
    Guard guard = {0};
    FAILS(pleach_crowd_tick(ticking, &guard, 1, &START), PLEACH_ERROR_LEAF, "out of breath");
    REFUSED(pleach_call_raise(kept_call, 0, "alarm"), "this thread");
    guard.hp = 1;
    OK(pleach_crowd_tick(ticking, &guard, 1, &START));
    CHECK(has_statuses(ticking, "R"));
    OK(pleach_crowd_free(ticking));
}

static PleachStatus run_on(const PleachCall *call) {
    call->statuses[0] = PLEACH_RUNNING;
    return PLEACH_RUNNING;
}

static void run_on_in_batch(const PleachCall *call) { run_on(call); }

static void a_condition_that_runs(const PleachLeaf *leaf) {
    PleachCrowd *crowd = crowd_of(XML("<A/>"), leaf, 1);
    REFUSED(pleach_crowd_tick(crowd, &(Guard){0}, 1, &START), "the condition `A` gave Running");
    OK(pleach_crowd_free(crowd));
}

static void fail_to_halt(const PleachCall *call) { OK(pleach_call_fail(call, "stuck")); }

static void a_removal_whose_halt_fails_can_be_repeated(void) {
    PleachCrowd *crowd = crowd_of(XML("<A/>"), LEAF(.name = "A", .tick = run_on, .halt = fail_to_halt), 2);
    Guard guards[2] = {0};
    OK(pleach_crowd_tick(crowd, guards, 2, &START));
    FAILS(pleach_crowd_swap_remove(crowd, guards, 2, 0), PLEACH_ERROR_LEAF, "stuck");
    OK(pleach_crowd_swap_remove(crowd, guards, 2, 0));
    CHECK(has_statuses(crowd, "R"));
    OK(pleach_crowd_free(crowd));
}

int main(void) {
    CHECK(!strcmp(pleach_last_error(), ""));
    for (backend = PLEACH_BACKEND_JIT; backend <= PLEACH_BACKEND_INTERPRETER; backend++) {
        null_pointers();
        wrong_fields();
        wrong_leaves();
        wrong_trees();
        wrong_calls_of_a_crowd();
        a_fraction_as_a_count();
        statuses_out_of_range();
        wrong_calls_from_a_leaf();
        a_condition_that_runs(LEAF(.name = "A", .is_condition = 1, .tick = run_on));
        a_condition_that_runs(LEAF(.name = "A", .is_condition = 1, .tick_batch = run_on_in_batch));
        a_removal_whose_halt_fails_can_be_repeated();
    }
}
