// SPDX-License-Identifier: GPL-3.0-or-later
// Ends JACK2's notification thread at a place where it holds no lock.
//
// jack_client_close cancels that thread asynchronously (JackClient::Close), and then takes
// JackGlobals::fSynchroMutex. The thread holds that same mutex whenever another client comes or
// goes (JackLibClient::ClientNotifyImp), as all do when a server ends. Cancelled there, it leaves
// the mutex locked: the closing never returns, and the process can never open a client again.
//
// So the thread is started with cancellation off. To end it, a signal breaks its read from the
// server, and it leaves from the error message that libjack then gives. With any other libjack
// these functions do nothing. They serve one client at a time.
#pragma once

#include <jack/jack.h>
#include <stdbool.h>

// Around jack_client_open, on its thread.
void notifications_expect_thread(void);
void notifications_expect_no_more(void);

// Just after it. JACK2 ignores a client that goes while we are opening, and keeps its futex. We
// would then never wake the next client in its place, which stalls the server. If so, open again.
bool notifications_were_missed(jack_client_t *jack);

// Any thread. Asks it to end; harmless if there is none.
void notifications_interrupt(void);
// After jack_deactivate and before jack_client_close: returns once it has ended.
void notifications_end(void);

// From libjack's error function. On the thread that is to end, it may not return.
void notifications_on_message(const char *text);
