/* Keeps the fit of the person who is there now: renews it as signal comes, drops it when its
 * evidence has gone, and searches for a better one. */
#ifndef EB_TEMPLATE_KEEPER_H
#define EB_TEMPLATE_KEEPER_H

#include "blocks/detect/track/heart_search.h"
#include "blocks/detect/track/peak_time.h"

enum {
    EB_SEARCH_SPANS = 3
};

typedef struct {
    eb_fitter fitter;
    double lock_nats;

    bool locked;
    eb_heart_fit current;
    int64_t taken_at, renewed_at;
    double searched_nats; /* the evidence of the last search that found a heart */

    /* At a takeover. `former` holds before `since`, if `had_former`. */
    eb_heart_fit former;
    bool had_former;
    int64_t since;
    bool unlike; /* beats are now timed by another part of the pulse */

    eb_template reference; /* what the beats' times are held to */
    double reference_offset;
    size_t references; /* how many templates it is the mean of */
    eb_peak_timer timer;

    eb_heart_search search;
    bool searching;
    int64_t searched_at[EB_SEARCH_SPANS];
    int64_t changed_at; /* when the scene last changed */
} eb_template_keeper;

/* False has failed the block. */
bool eb_keeper_init(eb_template_keeper *keeper, eb_host *host, const eb_feature_history *history,
                    size_t memory, double shortest_period, double longest_period, double lock_nats);

/* The whole runs from `first` or later, up to the newest frame or just past it. */
eb_window eb_keeper_window(const eb_template_keeper *keeper, int64_t first);

/* Brings the fit up to the newest frame. Those from `first` to `end` are reported next. */
void eb_keeper_renew(eb_template_keeper *keeper, int64_t first, int64_t end);

/* Goes on with the searches that are due before the frames from `first` to `end` are reported,
 * while `*budget` lasts, which counts the frames of each fit. It stops early, with true, when a new
 * fit takes over. */
bool eb_keeper_search(eb_template_keeper *keeper, int64_t first, int64_t end, int64_t *budget);

#endif
