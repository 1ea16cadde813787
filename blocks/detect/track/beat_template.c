#include "blocks/detect/track/beat_template.h"

#include <math.h>
#include <string.h>

/* A beat may be this much smaller or larger than the mean at no cost. */
static const float LEAST_SIZE = 0.5f, MOST_SIZE = 1.5f;

/* No two beats are alike, so no feature is believed to fit better than this share of its energy. */
static const float MISMATCH = 0.01f;

static const double FAST_PERIOD_S = 0.55;
static const double OWN_CYCLE = 0.5; /* of the period, to each side */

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
    return weight * eb_lanes_log(whole / unexplained(window, product, shape));
}

/* Fills the products of EB_MATCH_BATCH frames, a row each, and for each a smooth stand-in for the
 * evidence that peaks with it. A batch shares the loads of the shape, and its sums overlap in time.
 */
static void correlate(eb_lanes *products, float *scores, const eb_template *t,
                      const eb_feature_history *h, int64_t first)
{
    size_t groups = h->groups, count = (size_t)h->length * groups;
    const eb_lanes *x = h->values + eb_history_row(h, first - h->before);
    const eb_lanes *energies = h->energies + eb_history_row(h, first);
    eb_lanes totals[EB_MATCH_BATCH] = {0};
    for (size_t g = 0; g < groups; g++) {
        eb_lanes sums[EB_MATCH_BATCH] = {0};
        for (size_t i = g; i < count; i += groups)
            for (size_t n = 0; n < EB_MATCH_BATCH; n++)
                sums[n] += x[i + n * groups] * t->shape[i];
        for (size_t n = 0; n < EB_MATCH_BATCH; n++) {
            products[n * groups + g] = sums[n];
            totals[n] += t->weight[g] * sums[n] / (energies[n * groups + g] + t->energy[g] + TINY);
        }
    }
    for (size_t n = 0; n < EB_MATCH_BATCH; n++)
        scores[n] = eb_lanes_sum(totals[n]);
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

/* A fast heart's window holds the beats beside it too, which would pull this one's time toward
 * theirs and lower the HRV. So its products are made again, over its own cycle alone. */
static void correlate_own_cycle(eb_lanes *products, const eb_template *t,
                                const eb_feature_history *h, int64_t frame, size_t group)
{
    float reach = (float)(OWN_CYCLE * t->rhythm.period_s * h->rate_hz), tapers = 0;
    const eb_lanes *x = h->values + eb_history_row(h, frame - 1) + group;
    eb_lanes shapes = {0}, values[3] = {0};
    products[0] = products[1] = products[2] = shapes;
    for (int64_t i = -eb_earlier((int64_t)reach, h->before); i <= (int64_t)reach; i++) {
        float place = (float)i / reach, taper = 1 - place * place;
        eb_lanes shape = t->shape[(size_t)(h->before + i) * h->groups + group];
        tapers += taper;
        shapes += taper * shape;
        for (int64_t n = 0; n < 3; n++) {
            eb_lanes value = taper * (x[(i + n) * (int64_t)h->groups] - x[h->groups]);
            products[n] += value * shape;
            values[n] += value;
        }
    }
    for (int n = 0; n < 3; n++)
        products[n] -= values[n] * shapes / tapers;
}

/* For the time, each feature counts by how little of this very beat it leaves unexplained. One
 * that is mostly noise counts for less still: its peaks are sharp, but in the wrong places. */
static eb_candidate weigh_peak(const eb_template *t, const eb_feature_history *h, int64_t frame,
                               const eb_lanes *products, float offset)
{
    const eb_lanes *rows[3] = {products, products + h->groups, products + 2 * h->groups};
    const eb_lanes *energies = h->energies + eb_history_row(h, frame);
    eb_lanes evidence = {0}, sharp[3] = {0};
    for (size_t g = 0; g < h->groups; g++) {
        eb_lanes product = parabola(rows[0][g], rows[1][g], rows[2][g], offset);
        evidence += eb_evidence(energies[g], product, t->energy[g], t->weight[g]);
        eb_lanes left = unexplained(energies[g], product, t->energy[g]);
        eb_lanes say = t->weight[g] * t->energy[g] / (t->energy[g] + left / 2);
        eb_lanes near[3] = {rows[0][g], rows[1][g], rows[2][g]};
        if (t->rhythm.period_s < FAST_PERIOD_S)
            correlate_own_cycle(near, t, h, frame, g);
        for (int i = 0; i < 3; i++)
            sharp[i] += say * (near[i] / left);
    }
    offset = peak_offset(eb_lanes_sum(sharp[0]), eb_lanes_sum(sharp[1]), eb_lanes_sum(sharp[2]));
    return (eb_candidate){.t_s = ((double)frame + offset) / h->rate_hz,
                          .evidence = eb_lanes_sum(evidence)};
}

size_t eb_template_match(eb_candidate *found, const eb_template *t, const eb_feature_history *h,
                         eb_frames frames, eb_lanes *products)
{
    /* The first two rows and scores are the last two of the batch before. */
    float scores[EB_MATCH_BATCH + 2] = {0};
    size_t count = 0, carried = 2 * h->groups;
    for (int64_t first = frames.first - 1; first <= frames.end; first += EB_MATCH_BATCH) {
        correlate(products + carried, scores + 2, t, h, first);
        for (size_t n = 0; n < EB_MATCH_BATCH; n++) {
            int64_t frame = first - 1 + (int64_t)n;
            float before = scores[n], at = scores[n + 1], after = scores[n + 2];
            if (!(at > before && at >= after && at > 0) || frame < frames.first ||
                frame >= frames.end)
                continue;
            found[count] =
                weigh_peak(t, h, frame, products + n * h->groups, peak_offset(before, at, after));
            count += found[count].evidence > HOPELESS && eb_history_clear(h, frame);
        }
        memcpy(products, products + EB_MATCH_BATCH * h->groups, carried * sizeof *products);
        memcpy(scores, scores + EB_MATCH_BATCH, 2 * sizeof *scores);
    }
    return count;
}
