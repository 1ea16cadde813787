/* --method mem: template matching on a maximum-entropy spectrogram of I, with the moving body taken
 * out of it if a depth camera says how fast that moves. */
#include <string.h>

#include "flowgraphs/cli/wiring/pipeline.h"

static const cli_option options[] = {
    {"match", "NAME", "for mem: spectrum (default), or time for the paper's conventional method"},
    {"distance", "SOURCE", "for mem, a depth camera's distances: a file or a ZeroMQ endpoint"},
    {"distance-rate", "HZ", "their rate, where the source gives none"},
    {"distance-unit", "UNIT", "mm (default), cm or m"},
    {"distance-channels", "LIST", "the channels that hold them; they are averaged"},
    {"distance-sample-type", "TYPE", "f32 or s16, for raw files and stock ZeroMQ sinks"},
    {0},
};

static const char *add_velocity(pipeline *p, const char *distances)
{
    const char *source = pipeline_add_source(p, distances, "distance");
    if (strstr(distances, "://")) /* --channel-count is the Doppler signal's */
        eb_graph_set(p->graph, source, "channel_count", "auto");
    pipeline_forward(p, "distance-rate", source, "rate_hz");
    pipeline_forward(p, "distance-channels", source, "channels");
    pipeline_forward(p, "distance-sample-type", source, "sample_type");
    pipeline_forward(p, "duration", source, "duration_s");
    const char *velocity = pipeline_add(p, "body_velocity", source);
    pipeline_forward(p, "distance-unit", velocity, "unit");
    return velocity;
}

static void wire(pipeline *p)
{
    const char *match = cli_value_or(p->args, "match", "spectrum"),
               *distances = cli_value(p->args, "distance");
    bool in_time = strcmp(match, "time") == 0;
    if (!in_time && strcmp(match, "spectrum") != 0)
        pipeline_refuse(p, "--match must be spectrum or time, not '%s'", match);
    if (in_time && distances)
        pipeline_refuse(p, "--distance works on the spectrum, so leave out --match time");
    if (!p->baseband && !p->volts)
        pipeline_refuse(p, "--method mem needs a Doppler signal, and this front end gives only "
                           "displacement. Use --front-end iq, sonar or xor, or another method");

    const char *signal = pipeline_add(p, "doppler_gain", p->baseband ? p->baseband : p->volts);
    if (!in_time)
        signal = pipeline_add(p, "burg_spectrogram", signal);
    if (distances) {
        const char *velocity = add_velocity(p, distances);
        signal = pipeline_add(p, "body_subtractor", signal);
        eb_graph_set(p->graph, signal, "lookahead_s", p->lookahead_s);
        eb_graph_connect(p->graph, velocity, "doppler_gain.velocity");
        eb_graph_connect(p->graph, velocity, "body_subtractor.velocity");
    }
    const char *matcher = pipeline_add(p, "pattern_matcher", signal);
    eb_graph_set(p->graph, matcher, "lookahead_s", p->lookahead_s);
    const char *peaks = pipeline_add(p, "window_peaks", matcher);
    eb_graph_set(p->graph, peaks, "least_share", "0.6");
    eb_graph_connect(p->graph, peaks, p->events);
}

CLI_METHOD(mem) = {
    .name = "mem",
    .summary = "templates on a Burg spectrogram of I, fused with distance (Matsunaga et al.)",
    .options = options,
    .wire = wire,
};
