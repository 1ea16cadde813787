#include "blocks/demod/quadrature_demod/live_channels.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "kernels/complex_parts.h"

#define JUDGED_S 0.5
#define LONGEST_WAIT_S 15.0
#define LEAST_SHARE 1e-7 /* of the strongest tone's power: less leaks through the filters */

/* How alike one frame is to the next: near 1 for a tone, and about 0.2 for noise. */
#define SURE_COHERENCE 0.9
#define LEAST_COHERENCE 0.5

typedef struct {
    double power, coherence;
    bool is_clipped;
} tone;

bool eb_live_channels_init(eb_live_channels *live, eb_padded_output *out, const eb_stream *stream,
                           size_t reference)
{
    size_t most_held =
        stream->channels > 1 ? (size_t)fmin(fmax(JUDGED_S * stream->rate_hz, 64), 1024) : 1;
    *live = (eb_live_channels){
        .out = out,
        .reference = reference,
        .is_live = eb_alloc(out->host, stream->channels, sizeof(bool)),
        .held = eb_alloc(out->host, (most_held + 1) * stream->channels, sizeof *live->held),
        .most_held = most_held};
    return live->is_live && live->held;
}

static tone measure(const eb_live_channels *live, size_t channel)
{
    size_t channels = live->stream.channels, count = 0;
    double complex turn = 0;
    tone found = {0};
    for (size_t i = 1; i < live->held_count; i++) {
        double complex now = live->held[i * channels + channel],
                       before = live->held[(i - 1) * channels + channel];
        found.is_clipped |= isinf(creal(now));
        if (!isfinite(creal(now)) || !isfinite(creal(before)))
            continue;
        turn += now * conj(before);
        found.power += creal(now * conj(now));
        count++;
    }
    found.coherence = found.power > 0 ? cabs(turn) / found.power : 0;
    found.power /= fmax(1, (double)count);
    return found;
}

static void judge(eb_live_channels *live)
{
    double strongest = 0;
    for (size_t c = 0; c < live->stream.channels; c++) {
        tone own = measure(live, c);
        strongest = own.coherence > SURE_COHERENCE ? fmax(strongest, own.power) : strongest;
    }
    for (size_t c = 0; c < live->stream.channels; c++) {
        tone own = measure(live, c);
        live->is_live[c] = strongest == 0 || own.is_clipped ||
                           (own.coherence > LEAST_COHERENCE && own.power > LEAST_SHARE * strongest);
        live->live_count += live->is_live[c];
    }
}

static void describe(eb_live_channels *live)
{
    eb_stream out = live->stream;
    const char *name = live->stream.names;
    size_t used = 0;
    out.channels = live->live_count;
    for (size_t c = 0; c < live->stream.channels; c++) {
        int length = (int)strcspn(name, "\t");
        if (!live->is_live[c])
            eb_warn(live->out->host,
                    "channel %zu is dead: it does not hear the tone, and is left out. Check its "
                    "microphone and cable",
                    c + 1 + (live->reference && c + 1 >= live->reference));
        else if (live->stream.names[0] && out.channels < live->stream.channels)
            used += (size_t)snprintf(out.names + used, sizeof out.names - used, "%s%.*s",
                                     used ? "\t" : "", length, name);
        name += length + (name[length] == '\t');
    }
    live->out->width = 2 * out.channels;
    eb_describe(live->out->host, 0, &out);
}

static void emit(eb_live_channels *live, float complex *frames, size_t count)
{
    size_t channels = live->stream.channels;
    float complex *to = frames;
    for (size_t i = 0; live->live_count < channels && i < count * channels; i++)
        if (live->is_live[i % channels])
            *to++ = frames[i];
    eb_padded_output_emit(live->out, frames, count);
}

static void settle(eb_live_channels *live)
{
    judge(live);
    describe(live);
    live->is_settled = true;
    float complex *lost = live->held + live->most_held * live->stream.channels;
    for (size_t c = 0; c < live->stream.channels; c++)
        lost[c] = CMPLXF(NAN, NAN);
    for (; live->lost; live->lost--)
        eb_padded_output_emit(live->out, lost, 1);
    emit(live, live->held, live->held_count);
}

void eb_live_channels_start(eb_live_channels *live, const eb_stream *stream, bool has_tone)
{
    live->stream = *stream;
    if (!has_tone || stream->channels == 1)
        settle(live);
}

static bool is_all_lost(const float complex *frame, size_t channels)
{
    for (size_t c = 0; c < channels; c++)
        if (!isnan(crealf(frame[c])))
            return false;
    return true;
}

void eb_live_channels_push(eb_live_channels *live, float complex *frames, size_t count)
{
    size_t channels = live->stream.channels;
    for (; count && !live->is_settled; count--, frames += channels) {
        if (!live->held_count && is_all_lost(frames, channels))
            live->lost++;
        else
            memcpy(live->held + live->held_count++ * channels, frames, channels * sizeof *frames);
        if (live->held_count == live->most_held ||
            (double)live->lost > LONGEST_WAIT_S * live->stream.rate_hz)
            settle(live);
    }
    if (live->is_settled)
        emit(live, frames, count);
}

void eb_live_channels_finish(eb_live_channels *live)
{
    if (live->stream.channels && !live->is_settled)
        settle(live);
}
