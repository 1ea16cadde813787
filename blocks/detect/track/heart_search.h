/* Finds a heart with nothing to go on: fits from many guesses, and more rounds for the best few.
 * It goes one fit at a time, so that a live stream is never held up for long. */
#ifndef EB_HEART_SEARCH_H
#define EB_HEART_SEARCH_H

#include "blocks/detect/track/heart_fit.h"

#define EB_MOST_RIVALS 32

typedef struct {
    eb_heart_fit rivals[EB_MOST_RIVALS];
    size_t count;
    eb_window window;
    double known_period;
    size_t done; /* guesses, and then finalists */
} eb_heart_search;

/* False has failed the block. */
bool eb_search_init(eb_heart_search *search, eb_host *host, const eb_fitter *fitter);

/* `known_period` is that of the heart that was followed lately, or 0. */
void eb_search_begin(eb_heart_search *search, eb_window window, double known_period);

/* The penalties for a rate that few hearts have, and for one that is not the known one. */
double eb_unusual_rate_nats(double period);
double eb_rate_jump_nats(double period, double known_period);

/* Makes one more fit. After the last it returns the best, which belongs to the search. */
eb_heart_fit *eb_search_continue(eb_heart_search *search, eb_fitter *fitter);

#endif
