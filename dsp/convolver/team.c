#include "dsp/convolver/team.h"

#include "dsp/convolver/thread.h"
#include "dsp/core/units.h"

#include <sched.h>
#include <stdlib.h>

// Long enough to bridge the rest of a period in a render.
#define EAGER_S 200e-6

typedef struct {
    Team *team;
    size_t number;
    DspThread thread;
} Member;

struct Team {
    TeamTask *task;
    void *context;
    size_t count, size;
    atomic_size_t next_task;
    sem_t finished;
    Member members[]; // the first stands for the caller
};

size_t team_available_cores(void) {
    cpu_set_t cores;
    return sched_getaffinity(0, sizeof cores, &cores) == 0 ? (size_t)CPU_COUNT(&cores) : 1;
}

static void take_tasks(Team *team, size_t member) {
    for (size_t task; (task = atomic_fetch_add(&team->next_task, 1)) < team->count;)
        team->task(team->context, task, member);
}

static void help(void *context) {
    const Member *member = context;
    take_tasks(member->team, member->number);
    sem_post(&member->team->finished);
}

Team *team_create(size_t size, int priority) {
    Team *team = calloc(1, sizeof *team + size * sizeof(Member));
    if (!team)
        return NULL;
    team->size = size;
    sem_init(&team->finished, 0, 0);
    for (size_t number = 1; number < size; number++) {
        Member *member = &team->members[number];
        *member = (Member){
            team,
            number,
            {.on_wake = help, .context = member, .priority = priority, .eager_s = EAGER_S}};
        if (!dsp_thread_start(&member->thread)) {
            team_destroy(team);
            return NULL;
        }
    }
    return team;
}

void team_destroy(Team *team) {
    if (!team)
        return;
    for (size_t number = 1; number < team->size; number++)
        dsp_thread_stop(&team->members[number].thread);
    sem_destroy(&team->finished);
    free(team);
}

void team_run(Team *team, size_t members, TeamTask *task, void *context, size_t count) {
    members = min_size(members, count);
    if (members <= 1) {
        for (size_t i = 0; i < count; i++)
            task(context, i, 0);
        return;
    }
    team->task = task;
    team->context = context;
    team->count = count;
    atomic_store(&team->next_task, 0);
    for (size_t number = 1; number < members; number++)
        sem_post(&team->members[number].thread.wake);
    take_tasks(team, 0);
    // A member that has not woken by now is not waited for: its call is taken back.
    for (size_t number = 1; number < members; number++)
        if (sem_trywait(&team->members[number].thread.wake) != 0)
            semaphore_wait(&team->finished, EAGER_S);
}
