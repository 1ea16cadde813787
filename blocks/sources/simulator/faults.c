#include "blocks/sources/simulator/faults.h"

#include <math.h>

#include <gsl/gsl_randist.h>

static const double shortest_silence_s = 0.01, longest_silence_s = 0.3;

static double wait_s(eb_faults *faults, double rate_hz)
{
    return rate_hz > 0 ? gsl_ran_exponential(&faults->random, 1 / rate_hz) : INFINITY;
}

static void plan_silence(eb_faults *faults, double after_s)
{
    faults->silence_from_s = after_s + wait_s(faults, faults->silences_hz);
    faults->silence_to_s = faults->silence_from_s +
                           gsl_ran_flat(&faults->random, shortest_silence_s, longest_silence_s);
}

bool eb_faults_init(eb_faults *faults, eb_host *host)
{
    *faults = (eb_faults){.silences_hz = eb_number(host, "silences_per_minute") / 60,
                          .strays_hz = eb_number(host, "strays_per_minute") / 60,
                          .stray_size = eb_number(host, "stray_size"),
                          .ceiling = eb_number(host, "ceiling"),
                          .step = eb_number(host, "step")};
    if (!eb_seed_random(&faults->random, host, 3))
        return false;
    plan_silence(faults, 0);
    faults->stray_s = wait_s(faults, faults->strays_hz);
    return true;
}

void eb_faults_apply(eb_faults *faults, const eb_stream *stream, float *frames, uint64_t first,
                     size_t count)
{
    if (faults->silences_hz + faults->strays_hz + faults->step == 0 && isnan(faults->ceiling))
        return;
    for (uint64_t frame = first; frame < first + count; frame++) {
        double t_s = eb_frame_time_s(stream, frame), stray = 0;
        if (t_s >= faults->silence_to_s)
            plan_silence(faults, t_s);
        if (t_s >= faults->stray_s) {
            stray = gsl_ran_gaussian(&faults->random, faults->stray_size);
            faults->stray_s = t_s + wait_s(faults, faults->strays_hz);
        }
        for (size_t channel = 0; channel < stream->channels; channel++, frames++) {
            double value = fmin(*frames + stray, faults->ceiling);
            if (faults->step > 0)
                value = faults->step * round(value / faults->step);
            *frames = t_s >= faults->silence_from_s ? 0 : (float)value;
        }
    }
}
