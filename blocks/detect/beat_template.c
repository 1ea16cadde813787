#include "blocks/detect/beat_template.h"

#include <math.h>
#include <string.h>

/* A beat may be this much smaller or larger than the mean at no cost. */
#define LEAST_SIZE (float)0.6
#define MOST_SIZE (float)1.5

/* No two beats are alike, so no feature is believed to fit better than this share of its energy. */
#define MISMATCH (float)0.01

static const float TINY = 1e-36f;

/* A peak with less evidence could not be on any path. */
static const float HOPELESS = -8;

bool eb_template_init(eb_template *t, eb_host *host, const eb_feature_history *h)
{
    t->shape = eb_alloc(host, (size_t)h->length * h->groups, sizeof *t->shape);
    t->energy = eb_alloc(host, h->groups, sizeof *t->energy);
    t->weight = eb_alloc(host, h->groups, sizeof *t->weight);
    t->trust = eb_alloc(host, h->groups, sizeof *t->trust);
    return t->shape && t->energy && t->weight && t->trust;
}

void eb_template_copy(eb_template *to, const eb_template *from, const eb_feature_history *h)
{
    size_t row_bytes = h->groups * sizeof(eb_lanes);
    eb_template copy = *from;
    copy.shape = memcpy(to->shape, from->shape, (size_t)h->length * row_bytes);
    copy.energy = memcpy(to->energy, from->energy, row_bytes);
    copy.weight = memcpy(to->weight, from->weight, row_bytes);
    copy.trust = memcpy(to->trust, from->trust, row_bytes);
    *to = copy;
}

static eb_lanes size_of_beat(eb_lanes product, eb_lanes shape)
{
    eb_lanes size = product / (shape + TINY);
    return eb_lanes_min(eb_lanes_max(size, eb_lanes_of(LEAST_SIZE)), eb_lanes_of(MOST_SIZE));
}

static eb_lanes unexplained(eb_lanes window, eb_lanes product, eb_lanes shape)
{
    eb_lanes size = size_of_beat(product, shape);
    eb_lanes left = window - size * (2 * product - size * shape);
    return eb_lanes_max(left, eb_lanes_of(0)) + MISMATCH * window + TINY;
}

eb_lanes eb_evidence(eb_lanes window, eb_lanes product, eb_lanes shape, eb_lanes weight)
{
    eb_lanes whole = (1 + MISMATCH) * window + TINY;
    return eb_lanes_max(weight * eb_lanes_log(whole / unexplained(window, product, shape)),
                        eb_lanes_of(-100));
}

/* Fills a row of products, and returns a smooth stand-in for the evidence that peaks with it. */
static float correlate(eb_lanes *products, const eb_template *t, const eb_feature_history *h,
                       int64_t frame)
{
    size_t groups = h->groups, count = (size_t)h->length * groups;
    const eb_lanes *x = h->values + eb_history_row(h, frame - h->before);
    const eb_lanes *energies = h->energies + eb_history_row(h, frame);
    eb_lanes score = {0};
    for (size_t g = 0; g < groups; g++) {
        eb_lanes even = {0}, odd = {0};
        size_t i = g;
        for (; i + groups < count; i += 2 * groups) {
            even += x[i] * t->shape[i];
            odd += x[i + groups] * t->shape[i + groups];
        }
        if (i < count)
            even += x[i] * t->shape[i];
        products[g] = even + odd;
        score += t->weight[g] * products[g] / (energies[g] + t->energy[g] + TINY);
    }
    return eb_lanes_sum(score);
}

static float peak_offset(float before, float at, float after)
{
    float bend = 2 * at - before - after;
    float offset = bend > 0 ? (after - before) / (2 * bend) : 0;
    return offset < -0.75f ? -0.75f : offset > 0.75f ? 0.75f : offset;
}

static eb_lanes parabola(eb_lanes before, eb_lanes at, eb_lanes after, float offset)
{
    return at + offset / 2 * (after - before + offset * (before + after - 2 * at));
}

/* For the time, each feature counts by how little of this very beat it leaves unexplained. */
static eb_candidate weigh_peak(const eb_template *t, const eb_feature_history *h, int64_t frame,
                               eb_lanes *const rows[3], float offset)
{
    const eb_lanes *energies = h->energies + eb_history_row(h, frame);
    eb_lanes evidence = {0}, sharp[3] = {0};
    for (size_t g = 0; g < h->groups; g++) {
        eb_lanes product = parabola(rows[0][g], rows[1][g], rows[2][g], offset);
        evidence += eb_evidence(energies[g], product, t->energy[g], t->weight[g]);
        eb_lanes left = unexplained(energies[g], product, t->energy[g]);
        for (int i = 0; i < 3; i++)
            sharp[i] += t->weight[g] * (rows[i][g] / left) *
                        (1 ? t->energy[g] / (t->energy[g] + (float)1 * left) : eb_lanes_of(1));
    }
    offset = peak_offset(eb_lanes_sum(sharp[0]), eb_lanes_sum(sharp[1]), eb_lanes_sum(sharp[2]));
    return (eb_candidate){.t_s = ((double)frame + offset) / h->rate_hz,
                          .evidence = eb_lanes_sum(evidence)};
}

size_t eb_template_match(eb_candidate *found, const eb_template *t, const eb_feature_history *h,
                         eb_frames frames, eb_lanes *products)
{
    eb_lanes *rows[3] = {products, products + h->groups, products + 2 * h->groups};
    float before = correlate(rows[0], t, h, frames.first - 1);
    float at = correlate(rows[1], t, h, frames.first);
    size_t count = 0;
    for (int64_t frame = frames.first; frame < frames.end; frame++) {
        float after = correlate(rows[2], t, h, frame + 1);
        if (at > before && at >= after && at > 0 && eb_history_clear(h, frame)) {
            found[count] = weigh_peak(t, h, frame, rows, peak_offset(before, at, after));
            count += found[count].evidence > HOPELESS;
        }
        before = at;
        at = after;
        eb_lanes *oldest = rows[0];
        rows[0] = rows[1];
        rows[1] = rows[2];
        rows[2] = oldest;
    }
    return count;
}
