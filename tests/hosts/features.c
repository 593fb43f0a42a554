// What the C interface offers, on both back ends. It writes a file to the current folder.
#include "check.h"

static Guard *guard_at(const PleachCall *call, size_t position) {
    return (Guard *)call->agents + call->indices[position];
}

// Counts the ticks of a run in the last byte of its state, whose size is `user`, and into `hp`.
static void count_batch(const PleachCall *call) {
    size_t size = (size_t)call->user;
    CHECK(call->state_stride >= size && (uintptr_t)call->states % 8 == 0);
    CHECK(call->agent == guard_at(call, 0));
    for (size_t at = 0; at < call->count; at++) {
        uint8_t *ticks = (uint8_t *)call->states + at * call->state_stride + size - 1;
        CHECK((*ticks == 0) == (at < call->starting));
        guard_at(call, at)->hp = ++*ticks;
        call->statuses[at] = PLEACH_RUNNING;
    }
}

static PleachStatus count_one(const PleachCall *call) {
    count_batch(call);
    return PLEACH_RUNNING;
}

static void count_halts(const PleachCall *call) {
    for (size_t at = 0; at < call->count; at++) guard_at(call, at)->halts++;
}

static PleachLeaf counter(bool is_batch, size_t state_size) {
    return *LEAF(.name = "Count", .state_size = state_size, .user = (void *)state_size,
                 .tick = is_batch ? NULL : count_one, .tick_batch = is_batch ? count_batch : NULL,
                 .halt = count_halts);
}

static void runs_keep_state_until_they_are_halted(bool is_batch, size_t state_size) {
    PleachLeaf leaf = counter(is_batch, state_size);
    PleachCrowd *crowd = crowd_of(
        XML("<ReactiveFallback><ScriptCondition code='is_alert'/><Count/></ReactiveFallback>"), &leaf, 3);
    Guard guards[3] = {0};
    CHECK(has_statuses(crowd, "---"));
    OK(pleach_crowd_tick(crowd, guards, 3, &START));
    OK(pleach_crowd_halt(crowd, guards, 3, 1));
    guards[2].is_alert = true;
    OK(pleach_crowd_tick(crowd, guards, 3, &START));
    CHECK(has_statuses(crowd, "RRS") && guards[0].hp == 2 && guards[1].hp == 1);
    CHECK(guards[0].halts == 0 && guards[1].halts == 1 && guards[2].halts == 1);
    OK(pleach_crowd_free(crowd));
}

static void agents_come_go_and_are_saved(bool is_batch) {
    PleachLeaf leaf = counter(is_batch, 1);
    PleachCrowd *crowd = crowd_of(XML("<Count/>"), &leaf, 0);
    Guard first[1] = {0}, moved[2] = {0};
    PleachBuffer saved;
    size_t count;
    OK(pleach_crowd_tick(crowd, NULL, 0, &START) | pleach_crowd_statuses(crowd, NULL, 0));
    OK(pleach_crowd_add(crowd));
    OK(pleach_crowd_tick(crowd, first, 1, &START));
    OK(pleach_crowd_add(crowd));
    OK(pleach_crowd_tick(crowd, moved, 2, &START));
    CHECK(first[0].hp == 1 && moved[0].hp == 2 && moved[1].hp == 1);

    OK(pleach_crowd_save_agent(crowd, 0, &saved));
    OK(pleach_crowd_swap_remove(crowd, moved, 2, 0));
    OK(pleach_crowd_count(crowd, &count));
    CHECK(count == 1 && moved[0].halts == 1);
    moved[0] = moved[1];
    OK(pleach_crowd_tick(crowd, moved, 1, &START));
    CHECK(moved[0].hp == 2);
    OK(pleach_crowd_tick(crowd, moved, 1, &START));
    OK(pleach_crowd_tick(crowd, moved, 1, &START));
    OK(pleach_crowd_load_agent(crowd, 0, saved.data, saved.length));
    OK(pleach_crowd_tick(crowd, moved, 1, &START));
    CHECK(moved[0].hp == 3);
    pleach_buffer_free(&saved);
    OK(pleach_crowd_free(crowd));
}

static void reloading_keeps_runs_of_the_same_structure(bool is_batch) {
    PleachLeaf leaf = counter(is_batch, 1);
    PleachCrowd *crowd = crowd_of(XML("<Timeout msec='5'><Count/></Timeout>"), &leaf, 2);
    PleachProgram *tuned = program_of(XML("<Timeout msec='9'><Count/></Timeout>"), &leaf);
    PleachProgram *changed = program_of(XML("<Count/>"), &leaf);
    Guard guards[2] = {0};
    bool kept;
    OK(pleach_crowd_tick(crowd, guards, 2, &START));
    OK(pleach_crowd_reload(crowd, guards, 2, tuned, &kept));
    OK(pleach_crowd_tick(crowd, guards, 2, &START));
    CHECK(kept && guards[1].hp == 2);
    OK(pleach_crowd_reload(crowd, guards, 2, changed, &kept));
    OK(pleach_crowd_tick(crowd, guards, 2, &START));
    CHECK(!kept && guards[1].hp == 1 && guards[0].halts == 1 && guards[1].halts == 1);
    OK(pleach_program_free(tuned) | pleach_program_free(changed) | pleach_crowd_free(crowd));
}

static void migration_keeps_runs_that_are_still_in_the_tree(bool is_batch) {
    PleachLeaf leaf = counter(is_batch, 1);
    PleachCrowd *crowd = crowd_of(XML("<Sequence><Count/></Sequence>"), &leaf, 2);
    PleachProgram *wrapped = program_of(XML("<Sequence><Inverter><Count/></Inverter></Sequence>"), &leaf);
    PleachProgram *emptied = program_of(XML("<Sequence><AlwaysSuccess/></Sequence>"), &leaf);
    Guard guards[2] = {0};
    PleachBuffer report;
    OK(pleach_crowd_tick(crowd, guards, 2, &START));
    REFUSED(pleach_crowd_migrate(crowd, guards, 1, wrapped, &report), "has 2 agents");
    CHECK(!report.data);
    OK(pleach_crowd_migrate(crowd, guards, 2, wrapped, &report));
    CHECK(strstr((char *)report.data, "continued: Count in 2 agents"));
    pleach_buffer_free(&report);
    OK(pleach_crowd_tick(crowd, guards, 2, &START));
    CHECK(guards[1].hp == 2 && guards[1].halts == 0);
    OK(pleach_crowd_migrate(crowd, guards, 2, emptied, NULL));
    OK(pleach_crowd_tick(crowd, guards, 2, &START));
    CHECK(has_statuses(crowd, "SS") && guards[0].halts == 1 && guards[1].halts == 1);
    OK(pleach_program_free(wrapped) | pleach_program_free(emptied) | pleach_crowd_free(crowd));
}

static void a_saved_crowd_loads_into_an_edited_tree(bool is_batch) {
    PleachLeaf leaf = counter(is_batch, 1);
    PleachCrowd *shipped = crowd_of(XML("<Count/>"), &leaf, 2);
    PleachCrowd *patched = crowd_of(XML("<Timeout msec='5'><Count/></Timeout>"), &leaf, 0);
    PleachCrowd *emptied = crowd_of(XML("<AlwaysSuccess/>"), NULL, 0);
    PleachRegistry *registry, *other;
    PleachClock late = {.now_ns = 9000000000};
    PleachBuffer saved, report;
    Guard guards[2] = {0};
    OK(pleach_registry_new(sizeof(Guard), GUARD, COUNT(GUARD), &registry));
    OK(pleach_registry_new(sizeof(Guard), GUARD, 1, &other));
    OK(pleach_registry_add(registry, &leaf));
    OK(pleach_crowd_tick(shipped, guards, 2, &late));
    OK(pleach_crowd_save(shipped, &saved, &report));
    CHECK(report.length == 0);
    pleach_buffer_free(&report);

    uint8_t *bytes = saved.data;
    size_t length = saved.length;
    FAILS(pleach_crowd_load(patched, guards, 2, bytes, length - 1, registry, &late, NULL), PLEACH_ERROR_SAVE, "");
    REFUSED(pleach_crowd_load(patched, guards, 1, bytes, length, registry, &late, NULL), "2 agents");
    REFUSED(pleach_crowd_load(patched, guards, 2, bytes, length, other, &late, NULL), "another struct");
    REFUSED(pleach_crowd_load(patched, guards, 2, bytes, length, registry, NULL, NULL), "clock");
    CHECK(has_statuses(patched, ""));

    OK(pleach_crowd_load(patched, guards, 2, bytes, length, registry, &late, NULL));
    OK(pleach_crowd_tick(patched, guards, 2, &late));
    CHECK(has_statuses(patched, "RR") && guards[1].hp == 2 && guards[1].halts == 0);
    OK(pleach_crowd_load(emptied, guards, 2, bytes, length, registry, &late, &report));
    CHECK(strstr((char *)report.data, "halted: Count in 2 agents") && guards[1].halts == 1);
    pleach_buffer_free(&report);
    pleach_buffer_free(&saved);
    OK(pleach_registry_free(registry) | pleach_registry_free(other));
    OK(pleach_crowd_free(shipped) | pleach_crowd_free(patched) | pleach_crowd_free(emptied));
}

static void change_batch(const PleachCall *call) {
    for (size_t at = 0; at < call->count; at++) {
        bool flag;
        int64_t whole;
        double real;
        const char *word;
        char longer[16];
        OK(pleach_call_get_bool(call, at, "flag", &flag));
        OK(pleach_call_get_int(call, at, "whole", &whole));
        OK(pleach_call_get_float(call, at, "real", &real));
        OK(pleach_call_get_text(call, at, "word", &word));
        snprintf(longer, sizeof longer, "%s!", word);
        OK(pleach_call_set_bool(call, at, "flag", !flag));
        OK(pleach_call_set_int(call, at, "whole", whole + 1));
        OK(pleach_call_set_float(call, at, "real", real / 2));
        OK(pleach_call_set_text(call, at, "said", longer));
    }
}

static PleachStatus change_one(const PleachCall *call) {
    change_batch(call);
    return PLEACH_SUCCESS;
}

static void ports_of_each_type(bool is_batch) {
    static const PleachPort ports[] = {
        {"flag", PLEACH_BOOL, PLEACH_INOUT, NULL}, {"whole", PLEACH_I64, PLEACH_INOUT, NULL},
        {"real", PLEACH_F64, PLEACH_INOUT, NULL},  {"word", PLEACH_TEXT, PLEACH_INPUT, "hé"},
        {"said", PLEACH_TEXT, PLEACH_OUTPUT, NULL},
    };
    PleachCrowd *crowd = crowd_of(
        XML("<Sequence><Change flag='{is_alert}' whole='{hp}' real='{speed}' said='{said}'/>"
            "<ScriptCondition code='said == \"hé!\"'/></Sequence>"),
        LEAF(.name = "Change", .ports = ports, .port_count = COUNT(ports),
             .tick = is_batch ? NULL : change_one, .tick_batch = is_batch ? change_batch : NULL),
        2);
    Guard guards[2] = {{7, 3, false, 0}, {INT32_MAX, 1, true, 0}};
    OK(pleach_crowd_tick(crowd, guards, 2, &START));
    CHECK(has_statuses(crowd, "SS"));
    CHECK(guards[0].hp == 8 && guards[0].speed == 1.5f && guards[0].is_alert);
    CHECK(guards[1].hp == INT32_MAX && guards[1].speed == 0.5f && !guards[1].is_alert);
    OK(pleach_crowd_free(crowd));
}

static void fields_of_each_type(void) {
    struct All {
        int8_t a; int16_t b; int32_t c; int64_t d;
        uint8_t e; uint16_t f; uint32_t g; uint64_t h;
        float i; double j;
    } all = {-1, -1, -1, -1, 200, 60000, 4000000000u, 1ull << 40, 0.5f, 0.25};
#define FIELD(name, type) {#name, offsetof(struct All, name), PLEACH_##type}
    PleachField fields[] = {FIELD(a, I8),  FIELD(b, I16), FIELD(c, I32), FIELD(d, I64), FIELD(e, U8),
                            FIELD(f, U16), FIELD(g, U32), FIELD(h, U64), FIELD(i, F32), FIELD(j, F64)};
    PleachFile file = in_memory(XML("<Script code='d = a + b + c + d + e + f + g + h; j += i'/>"));
    PleachRegistry *registry;
    PleachTree *tree;
    PleachProgram *program;
    PleachCrowd *crowd;
    OK(pleach_registry_new(sizeof all, fields, COUNT(fields), &registry));
    OK(pleach_tree_load(&file, NULL, 0, NULL, &tree));
    OK(pleach_program_new(tree, registry, backend, &program));
    OK(pleach_crowd_new(program, 1, &crowd));
    OK(pleach_crowd_tick(crowd, &all, 1, &START));
    CHECK(all.d == -4 + 200 + 60000 + 4000000000ll + (1ll << 40) && all.j == 0.75);
    OK(pleach_tree_free(tree) | pleach_registry_free(registry));
    OK(pleach_program_free(program) | pleach_crowd_free(crowd));
}

static PleachStatus doze(const PleachCall *call) {
    Guard *guard = call->agent;
    guard->hp++;
    OK(pleach_call_sleep_until(call, guard->is_alert ? call->clock.now_ns + 10 : UINT64_MAX));
    return PLEACH_RUNNING;
}

static PleachReaction react(const PleachCall *call, uint32_t kind, void *data) {
    ((Guard *)call->agent)->speed = *(float *)data;
    return (PleachReaction)kind;
}

static void sleep_and_events(void) {
    PleachCrowd *crowd = crowd_of(XML("<Doze/>"), LEAF(.name = "Doze", .tick = doze, .event = react), 2);
    Guard guards[2] = {{.is_alert = true}};
    for (uint64_t now = 0; now <= 10; now += 5) {
        OK(pleach_crowd_tick(crowd, guards, 2, &(PleachClock){now, 5, now / 5}));
    }
    CHECK(guards[0].hp == 2 && guards[1].hp == 1);
    OK(pleach_crowd_wake(crowd, 1));
    OK(pleach_crowd_tick(crowd, guards, 2, &(PleachClock){15, 5, 3}));
    CHECK(guards[0].hp == 2 && guards[1].hp == 2);

    float speed = 4;
    bool taken;
    OK(pleach_crowd_send(crowd, guards, 2, 1, PLEACH_EVENT_IGNORED, &speed, &taken));
    CHECK(!taken && guards[0].speed == 0 && guards[1].speed == 4);
    OK(pleach_crowd_send(crowd, guards, 2, 1, PLEACH_EVENT_HANDLED, &speed, &taken));
    CHECK(taken && has_statuses(crowd, "RR"));
    OK(pleach_crowd_send(crowd, guards, 2, 0, PLEACH_EVENT_SUCCESS, &speed, NULL));
    OK(pleach_crowd_send(crowd, guards, 2, 1, PLEACH_EVENT_FAILURE, &speed, NULL));
    CHECK(has_statuses(crowd, "SF"));
    OK(pleach_crowd_free(crowd));
}

static void echo(const PleachCall *call) {
    size_t heard;
    OK(pleach_call_count_signals(call, "door.*", &heard));
    for (size_t at = 0; at < call->count; at++) {
        guard_at(call, at)->hp = (int32_t)heard;
        OK(pleach_call_raise(call, at, "door.echo"));
    }
}

static void signals(void) {
    PleachCrowd *crowd = crowd_of(XML("<OnSignal pattern='door.*'><Echo/></OnSignal>"),
                                  LEAF(.name = "Echo", .tick_batch = echo), 2);
    Guard guards[2] = {0};
    OK(pleach_crowd_tick(crowd, guards, 2, &START));
    CHECK(has_statuses(crowd, "FF"));
    OK(pleach_crowd_raise(crowd, "door.opened") | pleach_crowd_raise(crowd, "bell"));
    for (int32_t heard = 1; heard <= 2; heard++) {
        OK(pleach_crowd_tick(crowd, guards, 2, &START));
        CHECK(has_statuses(crowd, "SS") && guards[1].hp == heard);
    }
    OK(pleach_crowd_free(crowd));
}

static void a_save_has_the_signals_for_the_next_tick(void) {
    PleachCrowd *crowd = crowd_of(XML("<OnSignal pattern='go'><AlwaysSuccess/></OnSignal>"), NULL, 1);
    PleachField reversed[] = {GUARD[2], GUARD[1], GUARD[0]};
    PleachRegistry *registry;
    PleachBuffer quiet, signaled;
    Guard guard = {0};
    OK(pleach_registry_new(sizeof(Guard), reversed, COUNT(reversed), &registry));
    OK(pleach_crowd_save(crowd, &quiet, NULL));
    OK(pleach_crowd_raise(crowd, "go"));
    OK(pleach_crowd_save(crowd, &signaled, NULL));
    OK(pleach_crowd_load(crowd, &guard, 1, quiet.data, quiet.length, registry, &START, NULL));
    OK(pleach_crowd_tick(crowd, &guard, 1, &START));
    CHECK(has_statuses(crowd, "F"));
    OK(pleach_crowd_load(crowd, &guard, 1, signaled.data, signaled.length, registry, &START, NULL));
    FAILS(pleach_crowd_load(crowd, &guard, 1, signaled.data, 17, registry, &START, NULL), PLEACH_ERROR_SAVE, "");
    OK(pleach_crowd_tick(crowd, &guard, 1, &START));
    CHECK(has_statuses(crowd, "S"));
    pleach_buffer_free(&quiet);
    pleach_buffer_free(&signaled);
    OK(pleach_registry_free(registry) | pleach_crowd_free(crowd));
}

static void a_reset_agent_forgets_what_a_halted_one_remembers(void) {
    PleachCrowd *crowd = crowd_of(XML("<RunOnce><Script code='hp += 1'/></RunOnce>"), NULL, 2);
    Guard guards[2] = {0};
    OK(pleach_crowd_tick(crowd, guards, 2, &START));
    OK(pleach_crowd_halt(crowd, guards, 2, 0) | pleach_crowd_reset(crowd, guards, 2, 1));
    OK(pleach_crowd_tick(crowd, guards, 2, &START));
    CHECK(guards[0].hp == 1 && guards[1].hp == 2);
    OK(pleach_crowd_free(crowd));
}

static void equal_seeds_draw_equal_numbers(void) {
    PleachCrowd *crowd = crowd_of(XML("<Script code='speed = random(0.0, 1.0)'/>"), NULL, 3);
    Guard guards[3] = {0};
    OK(pleach_crowd_seed(crowd, 0, 77) | pleach_crowd_seed(crowd, 2, 77));
    OK(pleach_crowd_tick(crowd, guards, 3, &START));
    CHECK(guards[0].speed == guards[2].speed && guards[0].speed != guards[1].speed);
    OK(pleach_crowd_free(crowd));
}

static void libraries_views_and_recordings(void) {
    PleachFile file = in_memory(XML("stray text<SubTree ID='rest'/>"));
    PleachFile library = in_memory("<root><BehaviorTree ID='rest'>"
                                   "<Sleep name='nap' msec='5'/></BehaviorTree></root>");
    library.name = "library.xml";
    PleachRegistry *registry;
    PleachTree *tree;
    PleachProgram *program;
    PleachCrowd *crowd;
    PleachBackend chosen;
    PleachBuffer text;
    OK(pleach_registry_new(sizeof(Guard), NULL, 0, &registry));
    OK(pleach_tree_load(&file, &library, 1, "main", &tree));
    OK(pleach_program_new(tree, registry, backend, &program));
    OK(pleach_program_backend(program, &chosen));
    OK(pleach_program_warnings(program, &text));
    CHECK(chosen == backend && strstr((char *)text.data, "stray text"));
    pleach_buffer_free(&text);

    Guard guard = {0};
    OK(pleach_crowd_new(program, 1, &crowd));
    OK(pleach_crowd_record(crowd, 0, "recording.jsonl"));
    for (int tick = 0; tick < 3; tick++) OK(pleach_crowd_tick(crowd, &guard, 1, &START));
    OK(pleach_crowd_record(crowd, 0, NULL));
    OK(pleach_crowd_tick(crowd, &guard, 1, &START));
    FILE *recording = fopen("recording.jsonl", "r");
    CHECK(recording);
    int lines = 0;
    for (int byte; (byte = fgetc(recording)) != EOF;) lines += byte == '\n';
    fclose(recording);
    CHECK(lines == 1 + 3);

    OK(pleach_crowd_view(crowd, 0, &text));
    CHECK(strstr((char *)text.data, "nap") && strlen((char *)text.data) == text.length);
    pleach_buffer_free(&text);
    OK(pleach_tree_free(tree) | pleach_registry_free(registry));
    OK(pleach_program_free(program) | pleach_crowd_free(crowd));
}

static void count_release(void *user) { ++*(int *)user; }

static void the_last_user_releases_a_leaf(void) {
    int releases = 0;
    PleachCrowd *crowd = crowd_of(
        XML("<Doze/>"), LEAF(.name = "Doze", .tick = doze, .user = &releases, .release = count_release), 1);
    CHECK(releases == 0);
    OK(pleach_crowd_free(crowd));
    CHECK(releases == 1);
}

int main(void) {
    CHECK(pleach_abi_version() == PLEACH_ABI_VERSION);
    for (backend = PLEACH_BACKEND_JIT; backend <= PLEACH_BACKEND_INTERPRETER; backend++) {
        for (int is_batch = 0; is_batch < 2; is_batch++) {
            static const size_t sizes[] = {1, 8, 9, 16, 17, 64, 65, 256};
            for (size_t at = 0; at < COUNT(sizes); at++) {
                runs_keep_state_until_they_are_halted(is_batch, sizes[at]);
            }
            agents_come_go_and_are_saved(is_batch);
            reloading_keeps_runs_of_the_same_structure(is_batch);
            migration_keeps_runs_that_are_still_in_the_tree(is_batch);
            a_saved_crowd_loads_into_an_edited_tree(is_batch);
            ports_of_each_type(is_batch);
        }
        fields_of_each_type();
        sleep_and_events();
        signals();
        a_save_has_the_signals_for_the_next_tick();
        a_reset_agent_forgets_what_a_halted_one_remembers();
        equal_seeds_draw_equal_numbers();
        libraries_views_and_recordings();
        the_last_user_releases_a_leaf();
    }
}
