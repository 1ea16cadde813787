#include "blocks/results/summary.h"

#include <ctype.h>
#include <inttypes.h>
#include <math.h>
#include <stdarg.h>
#include <string.h>

#include "blocks/core/c_locale.h"

#define LABEL_LENGTH (sizeof((eb_event){0}).label - 1)

static void add_to_rhythm(eb_rhythm *rhythm, double interval_ms)
{
    rhythm->count++;
    if (isfinite(interval_ms) && interval_ms > 0) {
        rhythm->intervals++;
        rhythm->intervals_ms += interval_ms;
    }
}

static void add_gap(eb_summary *summary, const eb_event *gap)
{
    struct eb_gap_total *total = summary->gaps, *end = total + summary->gap_reasons;
    while (total < end && strncmp(total->reason, gap->label, LABEL_LENGTH) < 0)
        total++;
    if (total == end || strncmp(total->reason, gap->label, LABEL_LENGTH) != 0) {
        if (summary->gap_reasons == EB_MAX_GAP_REASONS)
            return;
        memmove(total + 1, total, (size_t)(end - total) * sizeof *total);
        *total = (struct eb_gap_total){0};
        memcpy(total->reason, gap->label, LABEL_LENGTH);
        summary->gap_reasons++;
    }
    total->count++;
    total->total_s += fmax(gap->end_s - gap->t_s, 0);
}

static int compare_measures(const eb_event *a, const eb_event *b)
{
    int order = strncmp(a->label, b->label, LABEL_LENGTH);
    return order ? order : (a->channel > b->channel) - (a->channel < b->channel);
}

static void add_measure(eb_summary *summary, const eb_event *measure)
{
    eb_event *kept = summary->measures, *end = kept + summary->measure_count;
    while (kept < end && compare_measures(kept, measure) < 0)
        kept++;
    if (kept == end || compare_measures(kept, measure) != 0) {
        if (summary->measure_count == EB_MAX_MEASURES)
            return;
        memmove(kept + 1, kept, (size_t)(end - kept) * sizeof *kept);
        summary->measure_count++;
    } else if (measure->t_s < kept->t_s) {
        return;
    }
    *kept = *measure;
    kept->label[LABEL_LENGTH] = '\0';
}

void eb_summary_add(eb_summary *summary, const eb_event *event)
{
    if (event->type == EB_BEAT) {
        add_to_rhythm(&summary->beats, event->interval_ms);
        eb_hrv_add(&summary->hrv, event);
    } else if (event->type == EB_BREATH) {
        bool pause = eb_breath_is_after_pause(&summary->pauses, event);
        add_to_rhythm(&summary->breaths, pause ? NAN : event->interval_ms);
    } else if (event->type == EB_APNEA) {
        eb_breath_pauses_add(&summary->pauses, event);
        summary->apneas++;
        summary->longest_apnea_s = fmax(summary->longest_apnea_s, event->end_s - event->t_s);
    } else if (event->type == EB_GAP) {
        add_gap(summary, event);
    } else if (event->type == EB_MEASURE) {
        add_measure(summary, event);
    }
}

double eb_rhythm_bpm(const eb_rhythm *rhythm)
{
    return rhythm->intervals ? 60000 * (double)rhythm->intervals / rhythm->intervals_ms : NAN;
}

/* One row's text, built from parts with commas between. */
typedef struct {
    void (*row)(void *user, const char *title, const char *text);
    void *user;
    char text[400];
} row_writer;

static void add_part(row_writer *writer, const char *format, ...) EB_PRINTF(2, 3);

static void add_part(row_writer *writer, const char *format, ...)
{
    if (writer->text[0])
        strncat(writer->text, ", ", sizeof writer->text - 1 - strlen(writer->text));
    size_t used = strlen(writer->text);
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(writer->text + used, sizeof writer->text - used, format, arguments);
    va_end(arguments);
}

static void add_figure(row_writer *writer, const char *name, double value, const char *unit)
{
    if (isfinite(value))
        add_part(writer, "%s %.*f%s", name, unit[0] ? 1 : 2, value, unit);
}

/* A row with no parts is left out. */
static void end_row(row_writer *writer, const char *title)
{
    if (writer->text[0])
        writer->row(writer->user, title, writer->text);
    writer->text[0] = '\0';
}

static void write_duration(row_writer *writer, double duration_s)
{
    double minutes = floor(round(duration_s) / 60);
    if (duration_s >= 3600)
        add_part(writer, "%.0f h %.0f min", floor(minutes / 60), fmod(minutes, 60));
    else if (duration_s >= 120)
        add_part(writer, "%.0f min %.0f s", minutes, fmod(round(duration_s), 60));
    else if (isfinite(duration_s))
        add_part(writer, "%.1f s", duration_s);
    end_row(writer, "Duration");
}

static void write_rhythm(row_writer *writer, const eb_rhythm *rhythm, const char *title,
                         const char *unit, const char *noun)
{
    if (rhythm->intervals)
        add_part(writer, "%.1f %s", eb_rhythm_bpm(rhythm), unit);
    else
        add_part(writer, "not measured");
    if (rhythm->count)
        add_part(writer, "%" PRIu64 " %s%s", rhythm->count, noun, rhythm->count == 1 ? "" : "s");
    else
        add_part(writer, "no %ss found", noun);
    end_row(writer, title);
}

static void write_hrv(row_writer *writer, eb_hrv_figures hrv)
{
    add_figure(writer, "SDNN", hrv.sdnn_ms, " ms");
    add_figure(writer, "RMSSD", hrv.rmssd_ms, " ms");
    add_figure(writer, "pNN50", hrv.pnn50_percent, "%");
    end_row(writer, "HRV");
    add_figure(writer, "SD1", hrv.sd1_ms, " ms");
    add_figure(writer, "SD2", hrv.sd2_ms, " ms");
    end_row(writer, "HRV scatter");
    add_figure(writer, "LF", hrv.lf_ms2, " ms^2");
    add_figure(writer, "HF", hrv.hf_ms2, " ms^2");
    add_figure(writer, "LF/HF", hrv.lf_hf_ratio, "");
    end_row(writer, "HRV spectrum");
}

static char *as_words(char words[LABEL_LENGTH + 1], const char *name)
{
    memcpy(words, name, LABEL_LENGTH + 1);
    for (char *c = words; *c; c++)
        if (*c == '_')
            *c = ' ';
    return words;
}

static void write_interruptions(row_writer *writer, const eb_summary *summary)
{
    if (summary->apneas)
        add_part(writer, "%" PRIu64 ", %s %.1f s", summary->apneas,
                 summary->apneas == 1 ? "lasting" : "the longest", summary->longest_apnea_s);
    end_row(writer, "Apneas");
    char reason[LABEL_LENGTH + 1];
    for (size_t i = 0; i < summary->gap_reasons; i++)
        add_part(writer, "%" PRIu64 " for %s (%.1f s)", summary->gaps[i].count,
                 as_words(reason, summary->gaps[i].reason), summary->gaps[i].total_s);
    end_row(writer, "Gaps");
}

static void capitalise(char *title)
{
    static const char *const acronyms[] = {"fft", "hrv", "rsa", "snr"};
    for (char *word = title; *word; word += strspn(word, " ")) {
        size_t length = strcspn(word, " "), capitals = word == title;
        for (size_t i = 0; i < sizeof acronyms / sizeof *acronyms; i++)
            if (length == strlen(acronyms[i]) && strncmp(word, acronyms[i], length) == 0)
                capitals = length;
        for (size_t i = 0; i < capitals; i++)
            word[i] = (char)toupper((unsigned char)word[i]);
        word += length;
    }
}

/* Turns a name such as carrier_hz into the title Carrier, and returns its unit. */
static const char *split_name(char title[LABEL_LENGTH + 1], const char *name)
{
    static const char *const units[] = {" Hz",  " m",   " mm",  " s",   " ms", " dB",
                                        " ppm", " bpm", " deg", " rad", " V"};
    capitalise(as_words(title, name));
    char *last_word = strrchr(title, ' ');
    for (size_t i = 0; last_word && i < sizeof units / sizeof *units; i++) {
        if (strcasecmp(last_word, units[i]) == 0) {
            *last_word = '\0';
            return units[i];
        }
    }
    return "";
}

static void write_measures(row_writer *writer, const eb_summary *summary)
{
    for (size_t i = 0; i < summary->measure_count; i++) {
        const eb_event *measure = &summary->measures[i];
        char title[LABEL_LENGTH + 1];
        const char *unit = split_name(title, measure->label);
        if (isfinite(measure->value) && strcmp(unit, " deg") == 0)
            add_part(writer, "%.0f%s", round(measure->value) + 0.0, unit); /* never -0 */
        else if (isfinite(measure->value))
            add_part(writer, "%.*g%s", fabs(measure->value) < 1000 ? 3 : 7, measure->value, unit);
        else if (measure->channel)
            add_part(writer, "none");
        if (i + 1 == summary->measure_count || strcmp(measure->label, measure[1].label) != 0)
            end_row(writer, title);
    }
}

void eb_summary_rows(const eb_summary *summary, double duration_s,
                     void (*row)(void *user, const char *title, const char *text), void *user)
{
    row_writer writer = {.row = row, .user = user};
    locale_t locale = uselocale(eb_c_locale());
    if (summary->cut_short)
        add_part(&writer, "a fault ended the run, and these are the results until then");
    end_row(&writer, "Cut short");
    write_duration(&writer, duration_s);
    write_rhythm(&writer, &summary->beats, "Heart rate", "bpm", "beat");
    write_hrv(&writer, eb_hrv_result(&summary->hrv));
    write_rhythm(&writer, &summary->breaths, "Breathing", "a minute", "breath");
    write_interruptions(&writer, summary);
    write_measures(&writer, summary);
    uselocale(locale);
}

static void print_row(void *file, const char *title, const char *text)
{
    (void)fprintf(file, "%-14s %s\n", title, text);
}

void eb_summary_print(const eb_summary *summary, double duration_s, FILE *file)
{
    eb_summary_rows(summary, duration_s, print_row, file);
}
