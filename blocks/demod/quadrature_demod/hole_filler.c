#include "blocks/demod/quadrature_demod/hole_filler.h"

#include <math.h>
#include <string.h>

#include "kernels/complex_parts.h"
#include "kernels/kernels.h"

#define LONGEST_HOLE_S 0.15 /* a longer one may hide a beat */

/* The input frames that are nearest to one output. */
typedef struct {
    uint64_t output;
    size_t filled;
} cell;

struct eb_hole_filler {
    const eb_kernels *kernels;
    size_t channels, factor, longest;
    uint64_t taken, next_output;
    float complex *copy, *last;
    size_t *run; /* of lost samples, in each channel */
    cell *cells; /* a ring of those whose outputs are still to come, by channel */
    size_t cell_count;
};

eb_hole_filler *eb_hole_filler_create(eb_host *host, const eb_stream *in, size_t factor,
                                      size_t lead)
{
    eb_hole_filler *f = eb_alloc(host, 1, sizeof *f);
    if (!f)
        return NULL;
    size_t most = eb_max_items(in), cell_count = most / factor + 4 * lead + 64;
    *f = (eb_hole_filler){.kernels = eb_best_kernels(),
                          .channels = in->channels,
                          .factor = factor,
                          .longest = (size_t)(LONGEST_HOLE_S * in->rate_hz),
                          .next_output = lead,
                          .copy = eb_alloc(host, most * in->channels, sizeof *f->copy),
                          .last = eb_alloc(host, in->channels, sizeof *f->last),
                          .run = eb_alloc(host, in->channels, sizeof *f->run),
                          .cells = eb_alloc(host, cell_count * in->channels, sizeof *f->cells),
                          .cell_count = cell_count};
    if (!f->copy || !f->last || !f->run || !f->cells)
        return NULL;
    eb_hole_filler_skip(f, 0);
    return f;
}

void eb_hole_filler_skip(eb_hole_filler *f, uint64_t count)
{
    f->taken += count;
    for (size_t c = 0; c < f->channels; c++)
        f->run[c] = f->longest;
}

static cell *cell_of(const eb_hole_filler *f, uint64_t output, size_t channel)
{
    return &f->cells[output % f->cell_count * f->channels + channel];
}

static void fill_sample(eb_hole_filler *f, float complex *sample, size_t channel)
{
    if (!isnan(crealf(*sample)) && !isnan(cimagf(*sample))) {
        f->last[channel] = *sample;
        f->run[channel] = 0;
    } else if (f->run[channel] < f->longest) {
        f->run[channel]++;
        *sample = f->last[channel];
        uint64_t output = (f->taken + f->factor / 2) / f->factor;
        cell *own = cell_of(f, output, channel);
        *own = (cell){output, own->output == output ? own->filled + 1 : 1};
    }
}

const float *eb_hole_filler_fill(eb_hole_filler *f, const float *frames, size_t count)
{
    size_t width = 2 * f->channels;
    if (count && f->kernels->all_below(frames, INFINITY, count * width)) {
        memcpy(f->last, frames + (count - 1) * width, width * sizeof *frames);
        memset(f->run, 0, f->channels * sizeof *f->run);
        f->taken += count;
        return frames;
    }
    memcpy(f->copy, frames, count * width * sizeof *frames);
    for (size_t i = 0; i < count; i++, f->taken++)
        for (size_t c = 0; c < f->channels; c++)
            fill_sample(f, &f->copy[i * f->channels + c], c);
    return (const float *)f->copy;
}

static bool is_mostly_filled(const eb_hole_filler *f, uint64_t output, size_t channel)
{
    const cell *own = cell_of(f, output, channel);
    return own->output == output && 2 * own->filled >= f->factor;
}

/* The step at the end of a hole spoils the next output too. */
void eb_hole_filler_mark(eb_hole_filler *f, float complex *outputs, size_t count)
{
    for (size_t i = 0; i < count; i++, f->next_output++)
        for (size_t c = 0; c < f->channels; c++)
            if (is_mostly_filled(f, f->next_output, c) ||
                is_mostly_filled(f, f->next_output - 1, c))
                outputs[i * f->channels + c] = CMPLXF(NAN, NAN);
}
