// SPDX-License-Identifier: GPL-3.0-or-later
// A source of bytes: a serial port through libserialport, or through a plain descriptor what that
// refuses (pseudo-terminals, pipes, files, raw MIDI devices). Nothing here waits. Any one thread.
#pragma once

#include "dsp/base/error.h"

#include <stddef.h>
#include <stdio.h>

typedef enum { PORT_SERIAL, PORT_TERMINAL, PORT_MIDI, PORT_DEVICE, PORT_PIPE, PORT_FILE } PortKind;

typedef struct {
    PortKind kind;
    int descriptor;
    struct sp_port *serial; // of PORT_SERIAL
} SerialPort;

// The path may be a link, or "-" for standard input. A port or named pipe is locked, since two
// readers would share its bytes. On failure `cause` is an errno value.
bool serial_port_open(SerialPort *port, const char *path, int baud, int *cause, Error *error);
// Lowers DTR, so that the next opening resets an Uno.
void serial_port_close(SerialPort *port);
// The cause and cure for that errno value. False.
bool serial_port_explain(const char *path, int cause, Error *error);
// False once the path names something else, or nothing.
bool serial_port_is_at(const SerialPort *port, const char *path);

// What has arrived, which may be nothing. False at the end of a file or pipe, and for a device that
// has gone.
bool serial_port_read(SerialPort *port, void *data, size_t room, size_t *bytes);
// Does nothing to pipes and files, and drops what does not fit.
void serial_port_write(SerialPort *port, const void *data, size_t bytes);

bool serial_baud_check(int baud, Error *error);
// One line for each of this machine's serial ports. Returns how many there are.
size_t serial_ports_print(FILE *stream);
