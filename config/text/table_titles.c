// SPDX-License-Identifier: GPL-3.0-or-later
#include "config/text/table_titles.h"

#include "config/text/words.h"
#include "dsp/base/memory.h"
#include "dsp/math/units.h"

#include <ctype.h>
#include <string.h>

enum { MAX_WORDS = 32, MAX_WORD_BYTES = 24 };
enum { FITS_NOT, FITS_LOOSELY, FITS_FIRST_WORD, FITS_WHOLLY };

// The lists are of words in lower case, with a blank between.
static const struct {
    const char *name;
    Quantity quantity;
    const char *other_names;
} columns[] = {
    {"azimuth", QUANTITY_ANGLE, "az azi azm azimuths longitude lon 方位角"},
    {"elevation", QUANTITY_ANGLE, "el ele elv elevations latitude lat altitude 仰角"},
    {"colatitude", QUANTITY_ANGLE, "colat zenith zen inclination incl inc polar"},
    {"theta", QUANTITY_ANGLE, "θ ϑ"},
    {"phi", QUANTITY_ANGLE, "φ ϕ"},
    {"yaw", QUANTITY_ANGLE, ""},
    {"pitch", QUANTITY_ANGLE, ""},
    {"roll", QUANTITY_ANGLE, ""},
    {"x", QUANTITY_LENGTH, ""},
    {"y", QUANTITY_LENGTH, ""},
    {"z", QUANTITY_LENGTH, ""},
    {"radius", QUANTITY_LENGTH, "r rho distance dist range"},
    {"seconds", QUANTITY_TIME, "t s time times timestamp secs ms millis milliseconds zeit 時間"},
    {"file", QUANTITY_TEXT, "files filename path"},
    {"left", QUANTITY_TEXT, ""},
    {"right", QUANTITY_TEXT, ""},
    {"driver", QUANTITY_LABEL, "speaker loudspeaker spk spkr ls transducer element"},
    {"channel", QUANTITY_LABEL, "ch chan output out kanal"},
    {"number", QUANTITY_LABEL, "no nr n index idx id i"},
    {"name", QUANTITY_LABEL, "label"},
    {"imaginary", QUANTITY_LABEL, "isimaginary virtual dummy"},
};

static const struct {
    Unit unit;
    const char *spellings;
} units[] = {
    {{"degrees", QUANTITY_ANGLE, 1}, "deg degs degree degrees degrés grados ° º 度"},
    {{"radians", QUANTITY_ANGLE, 180 / M_PI}, "rad rads radian radians radiant"},
    {{"milliradians", QUANTITY_ANGLE, 0.18 / M_PI}, "mrad milliradians"},
    {{"gon", QUANTITY_ANGLE, 0.9}, "gon gradians"},
    {{"turns", QUANTITY_ANGLE, 360}, "turns rev revolutions"},
    {{"metres", QUANTITY_LENGTH, 1}, "m metre metres meter meters"},
    {{"decimetres", QUANTITY_LENGTH, 0.1}, "dm"},
    {{"centimetres", QUANTITY_LENGTH, 0.01}, "cm centimetre centimetres centimeter centimeters"},
    {{"millimetres", QUANTITY_LENGTH, 0.001}, "mm millimetre millimetres millimeter millimeters"},
    {{"inches", QUANTITY_LENGTH, 0.0254}, "in inch inches"},
    {{"feet", QUANTITY_LENGTH, 0.3048}, "ft foot feet"},
    {{"seconds", QUANTITY_TIME, 1}, "s sec secs second seconds 秒"},
    {{"milliseconds", QUANTITY_TIME, 1e-3}, "ms msec millis millisecond milliseconds"},
    {{"microseconds", QUANTITY_TIME, 1e-6}, "us µs μs usec micros microseconds"},
    {{"nanoseconds", QUANTITY_TIME, 1e-9}, "ns nanoseconds"},
    {{"minutes", QUANTITY_TIME, 60}, "min mins minute minutes"},
    {{"samples", QUANTITY_TIME, 0}, "sample samples frame frames"},
};

static const char fillers[] = "in angle pos position coordinate coord source src head listener "
                              "speaker loudspeaker driver mic microphone is no nr number id index "
                              "ccw counter anti counterclockwise anticlockwise";

typedef struct {
    size_t count;
    char at[MAX_WORDS][MAX_WORD_BYTES];
} Words;

static bool is_among(const char *word, const char *list) {
    const size_t bytes = strlen(word);
    for (const char *at = list; bytes && (at = strstr(at, word)); at++)
        if ((at == list || at[-1] == ' ') && (at[bytes] == ' ' || !at[bytes]))
            return true;
    return false;
}

// The length of what parts words here, or 0. Full-width brackets do.
static size_t gap_bytes(const char *at) {
    if (strncmp(at, "\uff08", 3) == 0 || strncmp(at, "\uff09", 3) == 0)
        return 3;
    return (unsigned char)*at < 0x80 ? !isalnum((unsigned char)*at) : words_space_bytes(at);
}

static bool starts_word(const char *at) {
    const unsigned char before = (unsigned char)at[-1], here = (unsigned char)*at;
    return (islower(before) && isupper(here)) || strncmp(at, "°", 2) == 0;
}

static Words split_words(const char *text) {
    Words words = {0};
    while (*text && words.count < MAX_WORDS) {
        size_t bytes = gap_bytes(text);
        if (bytes == 0) {
            char *word = words.at[words.count++];
            do {
                if (bytes < MAX_WORD_BYTES - 1)
                    word[bytes] = (char)tolower((unsigned char)text[bytes]);
            } while (text[++bytes] && !gap_bytes(text + bytes) && !starts_word(text + bytes));
        }
        text += bytes;
    }
    return words;
}

static const Unit *unit_at(const Words *words, size_t index) {
    if (strcmp(words->at[index], "in") == 0 && index + 1 < words->count)
        return NULL;
    for (size_t i = 0; i < COUNT_OF(units); i++)
        if (is_among(words->at[index], units[i].spellings))
            return &units[i].unit;
    return NULL;
}

static size_t column_index(const char *name) {
    size_t i = 0;
    while (i < COUNT_OF(columns) && strcmp(columns[i].name, name) != 0)
        i++;
    return i;
}

Quantity table_quantity(const char *name) {
    const size_t i = column_index(name);
    return i < COUNT_OF(columns) ? columns[i].quantity : QUANTITY_PLAIN;
}

// The index of the word that names the column, or the count. Only the first may be cut short or
// numbered, or be a unit as well.
static size_t naming_word(const Words *words, const char *name) {
    const size_t column = column_index(name);
    const char *others = column < COUNT_OF(columns) ? columns[column].other_names : "";
    for (size_t i = 0; i < words->count; i++) {
        const char *word = words->at[i];
        const size_t letters = strcspn(word, "0123456789");
        const bool shortened =
            letters >= min_size(2, strlen(name)) && strncmp(word, name, letters) == 0;
        if (i == 0 ? shortened || is_among(word, others)
                   : !unit_at(words, i) && (strcmp(word, name) == 0 || is_among(word, others)))
            return i;
    }
    return words->count;
}

static size_t count_strange_words(const Words *words, size_t naming, Quantity quantity) {
    size_t count = 0;
    for (size_t i = 0; i < words->count; i++) {
        const Unit *unit = unit_at(words, i);
        count += i != naming && !(unit && unit->quantity == quantity) &&
                 !is_among(words->at[i], fillers) && !is_among(words->at[i], "cw clockwise");
    }
    return count;
}

size_t table_title_fit(const char *title, const char *name) {
    if (strcasecmp(title, name) == 0 || (strcmp(title, "#") == 0 && strcmp(name, "number") == 0))
        return FITS_WHOLLY;
    const Words words = split_words(title);
    const Quantity quantity = table_quantity(name);
    const size_t naming = naming_word(&words, name);
    if (naming == words.count)
        return FITS_NOT;
    const size_t strange = count_strange_words(&words, naming, quantity);
    if (naming > 0)
        return strange == 0 ? FITS_LOOSELY : FITS_NOT;
    if (quantity == QUANTITY_LABEL) // "speaker x" and "driver gain" number nothing
        return strange == 0 ? FITS_WHOLLY : FITS_NOT;
    return strange == 0 ? FITS_WHOLLY : FITS_FIRST_WORD;
}

bool table_title_is_known(const char *title) {
    for (size_t i = 0; i < COUNT_OF(columns); i++)
        if (table_title_fit(title, columns[i].name))
            return true;
    return false;
}

TitleNotes table_title_notes(const char *title, const char *name) {
    const Words words = split_words(title);
    const Quantity quantity = table_quantity(name);
    TitleNotes notes = {.puzzling =
                            quantity < QUANTITY_PLAIN &&
                            count_strange_words(&words, naming_word(&words, name), quantity) > 0};
    for (size_t i = 0; i < words.count; i++) {
        const Unit *unit = unit_at(&words, i);
        if (unit && unit->quantity == quantity)
            notes.unit = unit;
        notes.clockwise |= is_among(name, "azimuth yaw") && is_among(words.at[i], "cw clockwise") &&
                           !(i > 0 && is_among(words.at[i - 1], "counter anti not"));
    }
    return notes;
}

const Unit *table_unit(const char *text) {
    const Words words = split_words(text);
    const bool with_in = words.count == 2 && strcmp(words.at[0], "in") == 0;
    return words.count == 1 || with_in ? unit_at(&words, words.count - 1) : NULL;
}

const Unit *table_remark_unit(const char *remark, Quantity quantity) {
    const Words words = split_words(remark);
    const Unit *found = NULL;
    for (size_t i = 0; i < words.count; i++) {
        const Unit *unit = unit_at(&words, i);
        const bool stated =
            words.count == 1 ||
            (i > 0 && is_among(words.at[i - 1], "in unit units are angles lengths positions "
                                                "coordinates times"));
        // "diameter in mm: 25" is about that number.
        if (!unit || unit->quantity != quantity || !stated ||
            (i + 1 < words.count && isdigit((unsigned char)*words.at[i + 1])))
            continue;
        if (found && found != unit)
            return NULL;
        found = unit;
    }
    return found;
}

const char *table_usual_unit(Quantity quantity) {
    return quantity == QUANTITY_ANGLE    ? "degrees"
           : quantity == QUANTITY_LENGTH ? "metres"
                                         : "seconds";
}
