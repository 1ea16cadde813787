/* --method fir: a split at 0.5 Hz, peak-to-peak intervals with a correction, and their swing with
 * breathing. */
#include <string.h>

#include "flowgraphs/runtime/wiring/one_channel.h"

/* The paper adds the phase comparator's output to breathing alone. */
static const char *breathing_with_phase(eb_pipeline *p)
{
    eb_graph_connect(p->graph, "depth_window.with_phase",
                     eb_graph_add(p->graph, "fir_split", "phase_split"));
    return "phase_split.low";
}

static void wire(eb_pipeline *p)
{
    /* Of what the M-mode front end gives, the paper uses only the mean. */
    bool mmode = strcmp(eb_pipeline_option_or(p, "front-end", ""), "mmode") == 0;
    eb_pipeline_add(p, "fir_split", mmode ? "depth_window.out" : p->displacement);
    const char *peaks =
        eb_pipeline_add(p, "window_peaks", eb_pipeline_best_channel(p, "fir_split.high", true));
    eb_graph_set(p->graph, peaks, "min_interval_s", "0.4");
    const char *beats = eb_pipeline_add(p, "interval_corrector", peaks);
    eb_graph_connect(p->graph, beats, p->events);
    bool raw_echoes = mmode && eb_pipeline_option(p, "echo-rate");
    eb_pipeline_add_breaths_in(p, raw_echoes ? breathing_with_phase(p) : "fir_split.low");

    eb_graph_connect(p->graph, eb_pipeline_add(p, "sinus_arrhythmia", NULL), p->events);
    eb_graph_connect(p->graph, beats, "sinus_arrhythmia.beats");
    eb_graph_connect(p->graph, "breath_detector", "sinus_arrhythmia.breaths");
}

EB_METHOD(fir) = {
    .name = "fir",
    .summary = "peaks above 0.5 Hz, with stray intervals corrected (Shahshahani et al.)",
    .wire = wire,
};
