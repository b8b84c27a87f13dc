// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/tools/child.h"

#include "dsp/base/clock.h"

#include <fcntl.h>
#include <signal.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#define PATIENCE_S 2.0

pid_t child_start(const char *const *words, bool quiet) {
    const pid_t child = fork();
    if (child != 0)
        return child;
    setpgid(0, 0);
    prctl(PR_SET_PDEATHSIG, SIGTERM);
    const int nowhere = open("/dev/null", O_RDWR | O_CLOEXEC);
    const int last = quiet ? STDERR_FILENO : STDIN_FILENO;
    for (int descriptor = STDIN_FILENO; nowhere >= 0 && descriptor <= last; descriptor++)
        dup2(nowhere, descriptor);
    execvp(words[0], (char *const *)words);
    _exit(127);
}

static bool ends_on(pid_t child, int signal_number) {
    kill(child, signal_number);
    for (const double end_s = clock_now_s() + PATIENCE_S; clock_now_s() < end_s; usleep(10000))
        if (waitpid(child, NULL, WNOHANG) != 0)
            return true;
    return false;
}

void child_end(pid_t child) {
    if (!ends_on(child, SIGTERM))
        ends_on(child, SIGKILL);
}
