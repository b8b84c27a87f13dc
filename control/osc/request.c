// SPDX-License-Identifier: GPL-3.0-or-later
#include "control/osc/request.h"

#include "dsp/math/units.h"

void osc_answer(const OscRequest *request, const char *address, OscValue value) {
    if (*request->answers_left > 0) {
        --*request->answers_left;
        osc_send(request->outlet, &request->asker, address, value);
    }
}

bool osc_numbers(const OscRequest *request, size_t fewest, size_t most, double *numbers) {
    const OscMessage *message = request->message;
    if (message->count > most && request->fitting_count)
        *request->fitting_count = most;
    if (message->count < fewest || message->count > most)
        return error_set(request->error, "it takes %s%zu number%s, not %zu",
                         fewest == most            ? ""
                         : message->count < fewest ? "at least "
                                                   : "at most ",
                         message->count < fewest ? fewest : most, most == 1 ? "" : "s",
                         message->count);
    for (size_t i = 0; i < message->count; i++) {
        if (message->arguments[i].text)
            return error_set(request->error, "it takes numbers, not text");
        if (!isfinite(message->arguments[i].number))
            return error_set(request->error, "a value is not a finite number");
        numbers[i] = message->arguments[i].number;
    }
    return true;
}

double osc_clamped(const Param *param, double number) {
    const ParamSpec *spec = param->spec;
    const bool bounded = spec->minimum < spec->maximum && spec->type != PARAM_ANGLE;
    return bounded ? clamp(number, spec->minimum, spec->maximum) : number;
}

bool osc_write_clamped(Param *param, double number, Error *error) {
    return param_write_number(param, osc_clamped(param, number), error);
}
