/* Picks the likeliest run of beats from a list of candidates, by dynamic programming.
 *
 * Evidence and costs are natural logarithms of odds ("nats"). An unexpected interval has a cost,
 * but a capped one: a clear beat is taken wherever it falls, and rhythm decides only where the
 * signal does not.
 */
#ifndef EB_BEAT_PATH_H
#define EB_BEAT_PATH_H

#include <stddef.h>

/* A little wider than 35 to 200 beats a minute. */
#define EB_SHORTEST_INTERVAL_S 0.25
#define EB_LONGEST_PERIOD_S 1.8

/* Odds of about a thousand to one against an interval that fits no rhythm. */
#define EB_SURPRISE_COST 7

typedef struct {
    double period_s; /* the usual interval */
    double spread;   /* its standard deviation, as a share of it */
} eb_rhythm;

typedef struct {
    double t_s;
    float evidence;
    float rival;  /* the evidence of the best candidate that this one rules out, if positive */
    float total;  /* of the best path that ends here */
    int previous; /* on that path, or -1 */
} eb_candidate;

/* What is known before the first candidate and after the last. */
typedef struct {
    double last_beat_s; /* NaN if the path starts afresh */
    double start_cost;  /* of starting afresh */
    double end_s;       /* there are no other candidates up to this time */
} eb_path_ends;

/* What every candidate pays. Where the typical beat is very clear, a likeness far below it is a
 * part of another beat. */
double eb_toll(double typical_evidence);

double eb_interval_cost(const eb_rhythm *rhythm, double interval_s);

/* Takes candidates in time order. Returns the last one on the best path, or -1 if none is best. */
int eb_best_path(eb_candidate *candidates, size_t count, const eb_rhythm *rhythm,
                 const eb_path_ends *ends);

/* Keeps only the best path through a whole stretch of candidates, and returns its length. */
size_t eb_keep_best_path(eb_candidate *candidates, size_t count, const eb_rhythm *rhythm);

#endif
