#include "blocks/detect/track/heart_search.h"

#include <math.h>

bool eb_search_init(eb_heart_search *s, eb_host *host, const eb_fitter *f)
{
    double periods = round(log(f->longest_period / f->shortest_period) / PERIOD_STEP);
    s->count = (size_t)fmin(fmax(2 * periods, FINALISTS), EB_MOST_RIVALS);
    for (size_t i = 0; i < s->count; i++)
        if (!eb_fit_init(&s->rivals[i], host, f))
            return false;
    return true;
}

void eb_search_begin(eb_heart_search *s, eb_window window, double known_period)
{
    s->window = window;
    s->known_period = known_period;
    s->done = 0;
}

double eb_unusual_rate_nats(double period)
{
    return fmin(UNUSUAL_NATS, pow(log(period / USUAL_PERIOD) / PERIOD_SPREAD, 2) / 2);
}

double eb_rate_jump_nats(double period, double known_period)
{
    return known_period > 0 ? JUMP_NATS * fmin(1, pow(log(period / known_period) / log(2), 2)) : 0;
}

/* Unlike the evidence, this must prefer the fit that explains every beat of a clear pulse. */
static double merit(const eb_heart_search *s, const eb_heart_fit *fit)
{
    double chance = fmin(fit->chance, CHANCE_NATS * (double)fit->window.count);
    chance += CHANCE_BEYOND * (fit->chance - chance);

    double missed = fmax(0, fit->chance - fit->log_ratio); /* beats that the rhythm leaves out */
    return fit->log_ratio - missed - fit->skipped - CHANCE_SHARE * chance - fit->breathing -
           eb_unusual_rate_nats(fit->period) - eb_rate_jump_nats(fit->period, s->known_period);
}

/* Moves the best of the fits from `place` on to there. A rate that is in an earlier place already
 * counts for less, so that half and double rates get their turn. */
static void promote_best(eb_heart_search *s, size_t place, size_t count)
{
    eb_heart_fit *fits = s->rivals;
    size_t best = place;
    double highest = -INFINITY;
    for (size_t i = place; i < count; i++) {
        double worth = merit(s, &fits[i]), discount = 0;
        for (size_t j = 0; j < place; j++)
            discount += fabs(log(fits[i].period / fits[j].period)) < PERIOD_STEP / 2;
        worth -= discount * REPEAT_SHARE * fabs(worth);
        best = worth > highest ? i : best;
        highest = fmax(highest, worth);
    }
    eb_heart_fit moved = fits[place];
    fits[place] = fits[best];
    fits[best] = moved;
}

eb_heart_fit *eb_search_continue(eb_heart_search *s, eb_fitter *f)
{
    size_t i = s->done++;
    if (i < s->count) {
        double place = ((double)i + 0.5) / (double)s->count;
        eb_fit_start(&s->rivals[i], f, s->window,
                     f->shortest_period * pow(f->longest_period / f->shortest_period, place),
                     i % 2 ? EB_FEATURE_LOUDNESS : EB_FEATURE_FIRST + EB_SHAPE);
        eb_fit_improve(&s->rivals[i], f, FIRST_ROUNDS, FIRST_STATES);

        return NULL;
    }
    promote_best(s, i - s->count, s->count);
    eb_heart_fit *fit = &s->rivals[i - s->count];
    bool alike;
    eb_fit_move(
        fit, f, s->window,
        eb_template_shift(&alike, &f->learner, s->window, fit->posterior, fit->period, NULL));
    eb_fit_improve(fit, f, FINAL_ROUNDS, EB_MOST_STATES);
    if (s->done < s->count + FINALISTS)
        return NULL;
    promote_best(s, 0, FINALISTS);
    return s->rivals;
}
