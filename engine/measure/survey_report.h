// A survey as tables, as JSON and as a picture. Main thread only.
#pragma once

#include "dsp/core/error.h"
#include "dsp/measure/survey.h"

// Both go to stdout.
void survey_print_tables(const Survey *survey);
bool survey_print_json(const Survey *survey, Error *error);

bool survey_plot(const Survey *survey, const char *title, const char *path, Error *error);
