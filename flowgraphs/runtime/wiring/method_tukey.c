/* --method tukey: the skin's velocity in the heart's band, and its movement in the breath's. */
#include "flowgraphs/runtime/wiring/one_channel.h"

static void wire(eb_pipeline *p)
{
    const char *pulses =
        eb_pipeline_add(p, "tukey_filter", eb_pipeline_add(p, "velocity", p->displacement));
    const char *peaks =
        eb_pipeline_add(p, "window_peaks", eb_pipeline_best_channel(p, pulses, false));
    eb_graph_set(p->graph, peaks, "min_interval_s", "0.4"); /* the band ends at 2.5 Hz */
    eb_graph_connect(p->graph, peaks, p->events);

    /* Filtering commutes with the difference, and a breath ends where displacement peaks. */
    const char *breathing = eb_graph_add(p->graph, "tukey_filter", "breath_filter");
    eb_graph_set(p->graph, breathing, "low_hz", "0");
    eb_graph_set(p->graph, breathing, "high_hz", "0.5");
    eb_graph_connect(p->graph, p->displacement, breathing);
    eb_pipeline_add_breaths_in(p, breathing);
}

EB_METHOD(tukey) = {
    .name = "tukey",
    .summary = "peaks of velocity in a Tukey band (Hoshiba et al.)",
    .wire = wire,
};
