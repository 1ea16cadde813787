/* --method wavelet: one level of wavelet details, its peaks, and its rate by FFT. */
#include <string.h>

#include "flowgraphs/cli/wiring/one_channel.h"

static void wire(pipeline *p)
{
    const char *separation = cli_value_or(p->args, "separation", "wavelet");
    bool wavelet = strcmp(separation, "wavelet") == 0;
    if (!wavelet && strcmp(separation, "chebyshev") != 0)
        pipeline_refuse(p, "--separation must be wavelet or chebyshev, not '%s'", separation);
    const char *pulses =
        pipeline_add(p, wavelet ? "wavelet_filter" : "chebyshev_highpass", p->displacement);
    const char *pulse = pipeline_best_channel(p, pulses, false);
    eb_graph_connect(p->graph, pipeline_add(p, "window_peaks", pulse), p->events);
    eb_graph_connect(p->graph, pipeline_add(p, "fft_rate", pulse), p->events);
}

CLI_METHOD(wavelet) = {
    .name = "wavelet",
    .summary = "peaks of the db4 details at level 8, and the rate by FFT (Obeid et al.)",
    .options =
        (const cli_option[]){
            {"separation", "NAME", "for wavelet: wavelet (default), or the paper's chebyshev"},
            {0},
        },
    .wire = wire,
};
