/* --method fir: a split at 0.5 Hz, peak-to-peak intervals with a correction, and their swing with
 * breathing. */
#include <string.h>

#include "flowgraphs/cli/wiring/one_channel.h"

/* The paper adds the phase comparator's output to breathing alone. */
static const char *breathing_with_phase(pipeline *p)
{
    eb_graph_connect(p->graph, "depth_window.with_phase",
                     eb_graph_add(p->graph, "fir_split", "phase_split"));
    return "phase_split.low";
}

static void wire(pipeline *p)
{
    /* Of what the M-mode front end gives, the paper uses only the mean. */
    bool mmode = strcmp(cli_value_or(p->args, "front-end", ""), "mmode") == 0;
    pipeline_add(p, "fir_split", mmode ? "depth_window.out" : p->displacement);
    const char *peaks =
        pipeline_add(p, "window_peaks", pipeline_best_channel(p, "fir_split.high", true));
    eb_graph_set(p->graph, peaks, "min_interval_s", "0.4");
    const char *beats = pipeline_add(p, "interval_corrector", peaks);
    eb_graph_connect(p->graph, beats, p->events);
    bool raw_echoes = mmode && cli_value(p->args, "echo-rate");
    pipeline_add_breaths_in(p, raw_echoes ? breathing_with_phase(p) : "fir_split.low");

    eb_graph_connect(p->graph, pipeline_add(p, "sinus_arrhythmia", NULL), p->events);
    eb_graph_connect(p->graph, beats, "sinus_arrhythmia.beats");
    eb_graph_connect(p->graph, "breath_detector", "sinus_arrhythmia.breaths");
}

CLI_METHOD(fir) = {
    .name = "fir",
    .summary = "peaks above 0.5 Hz, with stray intervals corrected (Shahshahani et al.)",
    .wire = wire,
};
