// Shares independent tasks between the calling thread and some more. The caller waits for the
// others, so the audio thread may use a team only offline and in freewheel.
#pragma once

#include <stddef.h>

typedef struct Team Team;

// `member` is below the team's size, and no two tasks run with the same one at once.
typedef void TeamTask(void *context, size_t task, size_t member);

// The cores that this process may use.
size_t team_available_cores(void);

// `size` counts the caller. Never on the audio thread. NULL without memory or threads.
Team *team_create(size_t size, int priority);
void team_destroy(Team *team);

// One thread at a time. Runs tasks 0 to count - 1 on at most `members` threads; with one member
// it neither waits nor touches the team, which may be NULL.
void team_run(Team *team, size_t members, TeamTask *task, void *context, size_t count);
