// SPDX-License-Identifier: GPL-3.0-or-later
#include "config/foreign/known_formats.h"

#include "config/files/user_path.h"
#include "config/text/text_encoding.h"
#include "dsp/base/memory.h"

#include <regex.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define HEAD_BYTES 16384

#define AS_FILTER "name it as the file of a [matrix] in a rig"
#define AS_LAYOUT "name it as the drivers of an [array] with shape = custom"
#define AS_WAV "convert it to WAV, as with ffmpeg -i FILE -c:a pcm_f32le OUT.wav"
#define AS_TABLE "write its loudspeakers as a table of azimuth and elevation, or of x, y, z"
#define AS_SECTIONS                                                                                \
    "write a rig with a [matrix] for each of its impulse responses and an [eq] for its other "     \
    "filters; the manual's guide/migrating.md shows how"
#define FROM_ARRAYS "save filters from it as WAV or one number a line, and tables as CSV"
#define UNPACK "unpack it, and name the file inside"

typedef struct {
    const char *name, *way_in;
    unsigned uses; // that it serves as it is
} Format;

#define MAGIC(offset, bytes) offset, bytes, sizeof(bytes) - 1

static const struct {
    size_t offset;
    const char *bytes;
    size_t count;
    Format format;
} binary_formats[] = {
    {MAGIC(0, "MATLAB "), {"a MATLAB file", FROM_ARRAYS, 0}},
    {MAGIC(0, "\223NUMPY"), {"a NumPy array", FROM_ARRAYS, 0}},
    {MAGIC(0, "\211HDF"),
     {"a SOFA or other HDF5 file", AS_FILTER ", or as the responses of an [array]", USE_FILTER}},
    {MAGIC(8, "WAVE"), {"a sound file", AS_FILTER ", or of a [player]", USE_FILTER | USE_SOUND}},
    {MAGIC(8, "AIF"), {"a sound file", AS_FILTER ", or of a [player]", USE_FILTER | USE_SOUND}},
    {MAGIC(0, "fLaC"), {"a sound file", AS_FILTER ", or of a [player]", USE_FILTER | USE_SOUND}},
    {MAGIC(0, "PK\3\4"),
     {"a ZIP archive, such as a spreadsheet or NumPy's .npz",
      "unpack it, or export it as CSV or plain text", 0}},
    {MAGIC(0, "\320\317\021\340"), {"an Excel or other Office file", "export it as CSV", 0}},
    {MAGIC(0, "\037\213"), {"a gzip archive", UNPACK, 0}},
    {MAGIC(0, "\3757zXZ"), {"an xz archive", UNPACK, 0}},
    {MAGIC(0, "7z\274\257"), {"a 7-Zip archive", UNPACK, 0}},
    {MAGIC(0, "Rar!"), {"a RAR archive", UNPACK, 0}},
    {MAGIC(257, "ustar"), {"a tar archive", UNPACK, 0}},
    {MAGIC(0, "%PDF"), {"a PDF document", "copy its numbers to a text file", 0}},
    {MAGIC(0, "{\\rtf"), {"an RTF document", "save it as plain text", 0}},
    {MAGIC(0, "\254\355\0\5"),
     {"a Java program's file, such as REW's .mdat", "in REW, export the impulse response as WAV",
      0}},
    {MAGIC(4, "ftyp"), {"an MP4 or M4A file", AS_WAV, 0}},
    {MAGIC(0, "\032E\337\243"), {"a Matroska or WebM file", AS_WAV, 0}},
    {MAGIC(0, "wvpk"), {"a WavPack file", AS_WAV, 0}},
    {MAGIC(0, "MAC "), {"a Monkey's Audio file", AS_WAV, 0}},
    {MAGIC(0, "DSD "), {"a DSD file", AS_WAV, 0}},
    {MAGIC(0, "0&\262u"), {"a Windows Media file", AS_WAV, 0}},
    {MAGIC(0, "wvIR"), {"a Waves impulse response", "convert it to WAV with a wir2wav tool", 0}},
    {MAGIC(0, "PIR\0"), {"an ARTA impulse response", "in ARTA, export it as WAV", 0}},
    {MAGIC(0, "MinPHR"),
     {"an OpenAL Soft head (.mhr)", "use the SOFA file that it was made from", 0}},
    {MAGIC(0, "FW\0"), {"an OpenDAFF file", "convert it to SOFA", 0}},
};

// Extended regular expressions, in any case; ^ is the start of a line. The first that fits counts.
#define LINE "^[ \t]*"
static const struct {
    const char *pattern;
    Format format;
} text_formats[] = {
    {LINE "\\[(engine|matrix|array|beam|transaural|player|eq|room|mover|osc|ambisonics|focus)( "
          "[^]]*)?\\]",
     {"a rig", "give it to hedron run, check or render", USE_RIG}},
    {"^version https://git-lfs",
     {"a Git LFS pointer", "fetch the file itself with git lfs pull", 0}},
    {LINE "(add_spkr|/dec/speakers)",
     {"an AmbDec preset", AS_LAYOUT "; its decoder is not played", USE_LAYOUT}},
    {"\"(LoudspeakerLayout|GenericLayout)\"", {"an IEM layout", AS_LAYOUT, USE_LAYOUT}},
    {"\"(Decoder|TransformationMatrix)\"[ \t]*:",
     {"an IEM decoder or matrix",
      "export its layout for an [array], or write its gains as /impulse/dirac lines of a "
      "jconvolver configuration",
      0}},
    {LINE "#(GLOBAL|DECODERMATRIX)",
     {"an ambiX decoder preset", AS_TABLE ", or its filters as a jconvolver configuration", 0}},
    {LINE "/(impulse/|convolver/new)",
     {"a jconvolver or mcfx configuration", AS_FILTER, USE_RIG | USE_FILTER}},
    {LINE "(filter_length:.*;|(coeff|filter) [^{]*\\{)",
     {"a BruteFIR configuration", AS_FILTER, USE_RIG | USE_FILTER}},
    {"libpipewire-module-filter-chain|filter\\.graph", {"a PipeWire filter chain", AS_SECTIONS, 0}},
    {"^(devices|pipeline|mixers):|^filters:[ \t\r]*$",
     {"a CamillaDSP configuration", AS_SECTIONS, 0}},
    {LINE "(Convolution|GraphicEQ|Include|Copy):",
     {"an Equalizer APO configuration", AS_SECTIONS, 0}},
    {LINE "(Filter[ 0-9]*: *(ON|OFF)|Preamp:|Filter Settings file)",
     {"a list of filter settings of REW or Equalizer APO",
      "name it as the file of an [eq] in a rig", 0}},
    {LINE "biquad[0-9]+,",
     {"a miniDSP list of biquads",
      "export the filter settings as text, for an [eq], or the impulse response as WAV", 0}},
    {LINE "b0 *= *[-0-9]",
     {"a miniDSP list of FIR coefficients", "leave only the numbers, one a line", 0}},
    {LINE "(BCInFile|BCSampleRate) *=",
     {"a DRC configuration",
      "run drc on it, and name the filter that it writes as the file of a [matrix]", 0}},
    {LINE "(pcm|ctl)\\.[^ ]+ *\\{", {"an ALSA configuration", AS_SECTIONS, 0}},
    {"^[0-9]{4,6} [0-9]+ [0-9]+ [0-9a-fx]+[ \r]*\n[0-9. \r]+\n[0-9. \r]+\n[^\n]*\\.(wav|pcm|dbl)",
     {"a configuration of Convolver, as JRiver and Roon use",
      "write each path as an /impulse/read line of a jconvolver configuration", 0}},
    {"Impulse Response data saved by REW", {"an impulse response from REW", AS_FILTER, USE_FILTER}},
    {"Measurement data measured by REW|^[*\" ]*Freq(uency)?[ ([]*Hz|^\"?Sens Factor|^frequency,raw",
     {"a frequency response, which holds no filter",
      "export the impulse response, or filter settings for an [eq]", 0}},
    {"<(asdf|reproduction_setup)", {"a SoundScape Renderer setup", AS_TABLE, 0}},
    {"<SPEAKER_SETUP|<SpeakerSetup", {"a SpatGRIS speaker setup", AS_TABLE, 0}},
    {"<(panningConfiguration|layout|speaker)[ >]", {"a loudspeaker layout in XML", AS_TABLE, 0}},
    {"^speakers:", {"a loudspeaker layout in YAML, as the EBU's renderer takes", AS_TABLE, 0}},
    {LINE "<(!doctype html|html)",
     {"a web page, not a SOFA file or any other that was meant", "download the file itself", 0}},
    {"^#N canvas", {"a Pure Data patch", "open it in Pd, and let it send OSC to a rig", 0}},
    {"^<\\?xml",
     {"an XML file", "Hedron reads none; the manual's guide/files.md lists what it does", 0}},
};

static const Format *find_text_format(const char *text) {
    for (size_t i = 0; i < COUNT_OF(text_formats); i++) {
        regex_t pattern;
        if (regcomp(&pattern, text_formats[i].pattern,
                    REG_EXTENDED | REG_ICASE | REG_NEWLINE | REG_NOSUB) != 0)
            return NULL;
        const bool fits = regexec(&pattern, text, 0, NULL, 0) == 0;
        regfree(&pattern);
        if (fits)
            return &text_formats[i].format;
    }
    return NULL;
}

static const Format *find_format(const char *head, size_t count) {
    for (size_t i = 0; i < COUNT_OF(binary_formats); i++)
        if (binary_formats[i].offset + binary_formats[i].count <= count &&
            memcmp(head + binary_formats[i].offset, binary_formats[i].bytes,
                   binary_formats[i].count) == 0)
            return &binary_formats[i].format;
    Error ignored;
    char *text = text_is_likely(head, count) ? text_decode(head, count, &ignored) : NULL;
    const Format *format = text ? find_text_format(text) : NULL;
    free(text);
    return format;
}

bool known_format_explain(const char *path, FileUse use, Error *error) {
    Error ignored;
    const int descriptor = path_is_file(path) ? path_open_to_read(path, &ignored) : -1;
    if (descriptor < 0)
        return false;
    char head[HEAD_BYTES];
    const ssize_t count = pread(descriptor, head, sizeof head, 0);
    close(descriptor);
    const Format *format = count > 0 ? find_format(head, (size_t)count) : NULL;
    if (format && !(format->uses & use))
        error_write(error, "%s is %s, and cannot be read as %s; %s", path, format->name,
                    use == USE_RIG      ? "a rig"
                    : use == USE_FILTER ? "filters"
                    : use == USE_LAYOUT ? "a table of directions"
                                        : "sound",
                    format->way_in);
    return false;
}
