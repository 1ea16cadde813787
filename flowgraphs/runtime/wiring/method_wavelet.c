/* --method wavelet: one level of wavelet details, its peaks, and its rate by FFT. */
#include <string.h>

#include "flowgraphs/runtime/wiring/one_channel.h"

static void wire(eb_pipeline *p)
{
    const char *separation = eb_pipeline_option_or(p, "separation", "wavelet");
    bool wavelet = strcmp(separation, "wavelet") == 0;
    if (!wavelet && strcmp(separation, "chebyshev") != 0)
        eb_pipeline_refuse(p, "`separation` must be wavelet or chebyshev, not '%s'", separation);
    const char *pulses =
        eb_pipeline_add(p, wavelet ? "wavelet_filter" : "chebyshev_highpass", p->displacement);
    const char *pulse = eb_pipeline_best_channel(p, pulses, false);
    eb_graph_connect(p->graph, eb_pipeline_add(p, "window_peaks", pulse), p->events);
    eb_graph_connect(p->graph, eb_pipeline_add(p, "fft_rate", pulse), p->events);
}

EB_METHOD(wavelet) = {
    .name = "wavelet",
    .summary = "peaks of the db4 details at level 8, and the rate by FFT (Obeid et al.)",
    .options =
        (const eb_option_help[]){
            {"separation", "NAME", "for wavelet: wavelet (default), or the paper's chebyshev"},
            {0},
        },
    .wire = wire,
};
