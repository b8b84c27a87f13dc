// SPDX-License-Identifier: GPL-3.0-or-later
// GSL aborts on any error, even a lack of memory. Every file that calls it includes this, so that
// it returns a status, NULL or NAN instead, which the caller must check.
#pragma once

#include <gsl/gsl_errno.h>

// Before main, since the handler is a global that no thread may be reading.
__attribute__((constructor)) static void return_gsl_errors(void) {
    gsl_set_error_handler_off();
}
