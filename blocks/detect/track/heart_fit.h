/* The model fitted to a window of features by expectation-maximisation: a template, a period, and
 * the posterior of beats. */
#ifndef EB_HEART_FIT_H
#define EB_HEART_FIT_H

#include "blocks/detect/track/beat_template.h"
#include "blocks/detect/track/rhythm.h"

typedef struct {
    eb_window window;
    eb_window focus; /* the part of it whose rate the prior follows */
    double period;   /* in frames */
    eb_template template;
    float *posterior, *interval; /* for each frame */
    float *so_far;               /* the running log-likelihood ratio, for each run */
    double offset;               /* frames to add to the beats' times */
    /* In nats: */
    double log_ratio; /* against noise alone */
    double chance;    /* the same for such beats at random times */
    double breathing; /* how well the breath's phase predicts the beats */
    double skipped;   /* for beats between these, at twice the rate */
    double evidence;  /* for a heart, against all of these */
} eb_heart_fit;

/* What all fits share. */
typedef struct {
    eb_learner learner;
    eb_trellis trellis;
    eb_rhythm_prior prior;
    double shortest_period, longest_period;
    size_t most_frames;
    /* Of the latest round: */
    float *log_odds, *odds;
    eb_taps overlap;
} eb_fitter;

/* False has failed the block. */
bool eb_fitter_init(eb_fitter *fitter, eb_host *host, const eb_feature_history *history,
                    size_t most_frames, double shortest_period, double longest_period);
bool eb_fit_init(eb_heart_fit *fit, eb_host *host, const eb_fitter *fitter);

/* Starts a fit from the guess that beats are where a channel is high, at about this period. */
void eb_fit_start(eb_heart_fit *fit, eb_fitter *fitter, eb_window window, double period,
                  size_t channel);

/* Each round learns a template from the posterior, and then the posterior from that template, with
 * a rhythm of up to so many states. After the last, it weighs the evidence. */
void eb_fit_improve(eb_heart_fit *fit, eb_fitter *fitter, int rounds, size_t most_states);

/* Moves the fit to another window, and its beats later by `shift` frames. It then needs a round. */
void eb_fit_move(eb_heart_fit *fit, eb_fitter *fitter, eb_window window, int shift);

/* The posterior of a window under another fit's template and period, with no learning. */
void eb_fit_apply(eb_heart_fit *fit, eb_fitter *fitter, eb_window window,
                  const eb_heart_fit *model);

/* The log-likelihood ratio that a fit gains between two frames. */
double eb_fit_gain(const eb_heart_fit *fit, int64_t first, int64_t end);

#endif
