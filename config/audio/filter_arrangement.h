// SPDX-License-Identifier: GPL-3.0-or-later
// Which path each channel of a filter file is. Any thread but the audio thread.
#pragma once

#include "config/audio/filter_request.h"

// What an untagged file with so many channels is, by the request's counts. Where those fit a packed
// file, it is one.
FilterLayout filter_choose_layout(size_t channels, const char *path, const FilterRequest *request);

// From one input with the file's channels as its outputs, which it takes over and may be NULL.
FilterMatrix *filter_arrange(FilterMatrix *channels, FilterLayout layout, const char *path,
                             const FilterRequest *request, Error *error);

// How many channels a single filter would serve.
size_t filter_shared_channels(const FilterRequest *request);
// A single filter that was asked to serve several channels. Takes it over; any other comes back.
FilterMatrix *filter_share(FilterMatrix *filters, const char *path, const FilterRequest *request,
                           Error *error);

// For an untagged file that was cut in time, one part for each input.
void filter_notice_if_not_packed(const FilterMatrix *filters, const char *path,
                                 const FilterRequest *request);
