// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/live/signals.h"

#include "dsp/base/clock.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <string.h>
#include <sys/signalfd.h>
#include <termios.h>
#include <unistd.h>

// A shell passes the hang-up on with kill, so the sender tells nothing. The terminal does: it is
// gone just before the signal, or, with some terminal programs, just after it.
#define TERMINAL_GOES_WITHIN_S 0.2
#define HANGUP_COMES_WITHIN_S 2.0

static void on_signal(void *context) {
    Signals *signals = context;
    struct signalfd_siginfo received;
    while (read(signals->descriptor, &received, sizeof received) == sizeof received) {
        if (received.ssi_signo != SIGHUP) {
            signals->stop_asked = true;
            continue;
        }
        signals->hangup_from_kernel |= received.ssi_code == SI_KERNEL;
        if (signals->hangup_s == 0)
            signals->hangup_s = clock_now_s();
    }
}

bool signals_open(Signals *signals, Loop *loop, Error *error) {
    struct sigaction hangup;
    signals->under_nohup = sigaction(SIGHUP, NULL, &hangup) == 0 && hangup.sa_handler == SIG_IGN;
    signals->terminal = open("/dev/tty", O_RDONLY | O_NONBLOCK | O_NOCTTY | O_CLOEXEC);
    sigset_t watched;
    sigemptyset(&watched);
    sigaddset(&watched, SIGINT);
    sigaddset(&watched, SIGTERM);
    sigaddset(&watched, SIGHUP);
    pthread_sigmask(SIG_BLOCK, &watched, NULL);
    signal(SIGPIPE, SIG_IGN);
    signals->descriptor = signalfd(-1, &watched, SFD_NONBLOCK | SFD_CLOEXEC);
    if (signals->descriptor < 0)
        return error_set(error, "cannot watch for signals: %s", strerror(errno));
    return loop_watch(loop, signals->descriptor, on_signal, signals) || error_no_memory(error);
}

void signals_close(Signals *signals) {
    if (signals->descriptor >= 0)
        close(signals->descriptor);
    if (signals->terminal >= 0)
        close(signals->terminal);
}

static void look_at_terminal(Signals *signals) {
    if (signals->terminal < 0 || tcgetsid(signals->terminal) >= 0)
        return;
    close(signals->terminal);
    signals->terminal = -1;
    signals->terminal_lost_s = clock_now_s();
}

SignalWish signals_take(Signals *signals) {
    if (signals->stop_asked)
        return SIGNAL_STOP;
    look_at_terminal(signals);
    if (signals->hangup_s == 0)
        return SIGNAL_NONE;
    const bool terminal_closed =
        signals->hangup_from_kernel ||
        (signals->terminal_lost_s > 0 &&
         signals->hangup_s < signals->terminal_lost_s + HANGUP_COMES_WITHIN_S);
    if (!terminal_closed && signals->terminal >= 0 &&
        clock_now_s() < signals->hangup_s + TERMINAL_GOES_WITHIN_S)
        return SIGNAL_NONE;
    signals->hangup_s = 0;
    signals->hangup_from_kernel = false;
    return !terminal_closed ? SIGNAL_RELOAD : signals->under_nohup ? SIGNAL_NONE : SIGNAL_STOP;
}
