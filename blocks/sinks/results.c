#include "blocks/sinks/results.h"

#include <string.h>

#include <echobeat/stream.h>

#include "blocks/core/event_json.h"

#define SCHEMA 1

bool eb_results_add(eb_results *results, const eb_event *event, eb_error *error)
{
    eb_summary_add(&results->summary, event);
    eb_event_log *log = event->type == EB_BEAT     ? &results->beats
                        : event->type == EB_BREATH ? &results->breaths
                        : event->type == EB_APNEA  ? &results->apneas
                        : event->type == EB_GAP    ? &results->gaps
                                                   : NULL;
    return !log || eb_event_log_append(log, event, error);
}

bool eb_results_finish(eb_results *results, eb_error *error)
{
    return eb_event_log_finish(&results->beats, error) &&
           eb_event_log_finish(&results->breaths, error) &&
           eb_event_log_finish(&results->apneas, error) &&
           eb_event_log_finish(&results->gaps, error);
}

void eb_results_close(eb_results *results)
{
    eb_event_log_close(&results->beats);
    eb_event_log_close(&results->breaths);
    eb_event_log_close(&results->apneas);
    eb_event_log_close(&results->gaps);
}

static json_t *hrv_object(eb_hrv_figures hrv)
{
    return json_pack("{so so so so so so so so sI}", "sdnn_ms", eb_json_number(hrv.sdnn_ms),
                     "rmssd_ms", eb_json_number(hrv.rmssd_ms), "pnn50_percent",
                     eb_json_number(hrv.pnn50_percent), "sd1_ms", eb_json_number(hrv.sd1_ms),
                     "sd2_ms", eb_json_number(hrv.sd2_ms), "lf_ms2", eb_json_number(hrv.lf_ms2),
                     "hf_ms2", eb_json_number(hrv.hf_ms2), "lf_hf_ratio",
                     eb_json_number(hrv.lf_hf_ratio), "intervals", (json_int_t)hrv.intervals);
}

/* A measure of channels becomes an array, with null for those that have none. */
static void set_measure(json_t *measures, const eb_event *measure)
{
    if (!measure->channel) {
        json_object_set_new(measures, measure->label, eb_json_number(measure->value));
    } else if (measure->channel <= EB_MAX_CHANNELS) {
        if (!json_is_array(json_object_get(measures, measure->label)))
            json_object_set_new(measures, measure->label, json_array());
        json_t *values = json_object_get(measures, measure->label);
        for (size_t channel = json_array_size(values) + 1; channel < measure->channel; channel++)
            json_array_append_new(values, json_null());
        json_array_append_new(values, eb_json_number(measure->value));
    }
}

/* All but the lists. A measure never takes the place of a fixed field. */
static json_t *summary_object(const eb_summary *summary, double duration_s)
{
    json_t *object =
        json_pack("{si so so so so}", "schema", SCHEMA, "duration_s", eb_json_number(duration_s),
                  "heart_rate_bpm", eb_json_number(eb_rhythm_bpm(&summary->beats)),
                  "breath_rate_bpm", eb_json_number(eb_rhythm_bpm(&summary->breaths)), "hrv",
                  hrv_object(eb_hrv_result(&summary->hrv)));
    json_t *measures = json_object();
    for (size_t i = 0; i < summary->measure_count; i++)
        set_measure(measures, &summary->measures[i]);
    for (const char *const *list = (const char *[]){"beats", "breaths", "apneas", "gaps", NULL};
         *list; list++)
        json_object_del(measures, *list);
    json_object_update_missing(object, measures);
    json_decref(measures);
    return object;
}

/* Writes and releases a new object. A file's errors are left for its owner to find. */
static bool dump(json_t *object, size_t flags, FILE *file, eb_error *error)
{
    bool ok = object && (json_dumpf(object, file, flags | EB_JSON_ROUNDED) == 0 || ferror(file));
    json_decref(object);
    return ok || eb_error_set(error, EB_BAD_INPUT, "out of memory");
}

static bool write_list(const char *key, eb_event_log *log, FILE *file, eb_error *error)
{
    (void)fprintf(file, ",\n \"%s\": [", key);
    const eb_event *event;
    for (size_t i = 0; !ferror(file) && (event = eb_event_log_at(log, i, error)); i++) {
        (void)fputs(i ? ",\n  " : "\n  ", file);
        json_t *object = eb_event_object(event, false);
        json_object_del(object, "type");
        if (!dump(object, 0, file, error))
            return false;
    }
    (void)fputc(']', file);
    return !error->fault;
}

bool eb_results_write_json(eb_results *results, double duration_s, FILE *file, eb_error *error)
{
    (void)fputc('{', file);
    bool ok = dump(summary_object(&results->summary, duration_s), JSON_EMBED, file, error) &&
              write_list("beats", &results->beats, file, error) &&
              write_list("breaths", &results->breaths, file, error) &&
              write_list("apneas", &results->apneas, file, error) &&
              write_list("gaps", &results->gaps, file, error);
    if (ok)
        (void)fputs("}\n", file);
    return ok;
}
