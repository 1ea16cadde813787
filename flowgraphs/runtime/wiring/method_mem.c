/* --method mem: template matching on a maximum-entropy spectrogram of I, with the moving body taken
 * out of it if a depth camera says how fast that moves. */
#include <math.h>
#include <string.h>

#include "flowgraphs/runtime/wiring/pipeline.h"

static const eb_option_help options[] = {
    {"match", "NAME", "for mem: spectrum (default), or time for the paper's conventional method"},
    {"distance", "SOURCE", "for mem, a depth camera's distances: a file or a ZeroMQ endpoint"},
    {"distance-rate", "HZ", "their rate, where the source gives none"},
    {"distance-unit", "UNIT", "mm (default), cm or m"},
    {"distance-channels", "LIST", "the channels that hold them; they are averaged"},
    {"distance-sample-type", "TYPE", "f32 or s16, for raw files and stock ZeroMQ sinks"},
    {0},
};

static const char *add_velocity(eb_pipeline *p, const char *distances)
{
    const char *source = p->add_source(p, distances, "distance");
    if (strstr(distances, "://")) /* --channel-count is the Doppler signal's */
        eb_graph_set(p->graph, source, "channel_count", "auto");
    eb_pipeline_forward(p, "distance-rate", source, "rate_hz");
    eb_pipeline_forward(p, "distance-channels", source, "channels");
    eb_pipeline_forward(p, "distance-sample-type", source, "sample_type");
    eb_pipeline_forward(p, "duration", source, "duration_s");
    const char *velocity = eb_pipeline_add(p, "body_velocity", source);
    eb_pipeline_forward(p, "distance-unit", velocity, "unit");
    return velocity;
}

static void wire(eb_pipeline *p)
{
    const char *match = eb_pipeline_option_or(p, "match", "spectrum"),
               *distances = eb_pipeline_option(p, "distance");
    bool in_time = strcmp(match, "time") == 0;
    if (!in_time && strcmp(match, "spectrum") != 0)
        eb_pipeline_refuse(p, "`match` must be spectrum or time, not '%s'", match);
    if (in_time && distances)
        eb_pipeline_refuse(p, "`distance` works on the spectrum, so leave out `match` time");
    if (!p->baseband && !p->volts)
        eb_pipeline_refuse(p, "`method` mem needs a Doppler signal, and this front end gives only "
                              "displacement. Use `front_end` iq, sonar or xor, or another method");

    const char *signal = eb_pipeline_add(p, "doppler_gain", p->baseband ? p->baseband : p->volts);
    if (!in_time)
        signal = eb_pipeline_add(p, "burg_spectrogram", signal);
    if (distances) {
        const char *velocity = add_velocity(p, distances);
        signal = eb_pipeline_add(p, "body_subtractor", signal);
        eb_pipeline_set_seconds(p, signal, "lookahead_s", fmin(p->lookahead_s, 120));
        eb_graph_connect(p->graph, velocity, "doppler_gain.velocity");
        eb_graph_connect(p->graph, velocity, "body_subtractor.velocity");
    }
    const char *matcher = eb_pipeline_add(p, "pattern_matcher", signal);
    eb_pipeline_set_seconds(p, matcher, "lookahead_s", p->lookahead_s);
    const char *peaks = eb_pipeline_add(p, "window_peaks", matcher);
    eb_graph_set(p->graph, peaks, "least_share", "0.6");
    eb_graph_connect(p->graph, peaks, p->events);
}

EB_METHOD(mem) = {
    .name = "mem",
    .summary = "templates on a Burg spectrogram of I, fused with distance (Matsunaga et al.)",
    .options = options,
    .wire = wire,
};
