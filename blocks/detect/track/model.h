/* The tuned constants of the track method; docs/track.md explains the model. Times are in frames,
 * so that the whole model speeds up with the frame rate for a small animal. */
#ifndef EB_TRACK_MODEL_H
#define EB_TRACK_MODEL_H

#define FRAME_RATE_HZ 50.0 /* enough for a pulse's shape; its sounds count by their power */
#define FASTEST_BPM 240.0  /* at that frame rate */

/* Motion, at the input's rate */
#define CENTRE_FRAMES 300.0 /* a breath or two, which draw the arc whose centre is wanted */
#define SPIKE_RATIO 8.0     /* a velocity this many usual changes from its neighbours is a glitch */
#define COAST_FRAMES 2.5 /* the velocity that carries the skin across a hole is a mean of these */
#define SOUND_LOWEST_HZ 12.5 /* heart sounds, in three bands about an octave apart */
#define SOUND_BAND_RATIO 1.92
#define SOUND_Q 1.2
#define SOUND_FRAMES 0.4 /* smooths their power just enough for the frame rate */

/* Features */
#define ADAPTATION_FRAMES 1500.0 /* the memory of the whitening filters */
#define PLAIN_TAPS 6          /* of the predictor are samples. The others are ever slower means, */
#define TAP_LEAK 0.15         /* by this factor, to predict breathing and not a fast heart */
#define FADE_FRAMES 5.0       /* the length of a fade in a rough chest's echo */
#define LEVEL_FRAMES 3.0      /* the level that divides the shape; longer lets loud moments rule */
#define USUAL_FRAMES 40.0     /* the usual level is a mean over about one beat */
#define USUAL_CLIP 2.5        /* of values up to this many times itself, to recover after a knock */
#define LEVEL_FLOOR 0.04      /* times the usual power; keeps a logarithm off the zero crossings */
#define TREND_FRAMES 25.0     /* slower changes of the level are breathing's */
#define VARIANCE_FRAMES 800.0 /* the memory of the features' scale */
#define SOUND_GAIN 0.9        /* the sounds partly repeat the level */
#define ENVELOPE_GAIN 0.6     /* and what stands in for them in a slow input does so more */
#define LOUD_PERCENTILE 0.85  /* of the level, which is about that of the beats */
#define LOUD_STEP 0.02        /* by which that percentile moves in a frame */
#define LOUD_RATIO 6.0        /* a moment this much louder has half the weight */
#define LOUD_WEIGHT 0.2       /* but never less than this, since a pulse that starts is as loud */
#define QUIET_RATIO 0.0001    /* seconds this much quieter have half the weight too */
#define HOLE_EDGE 2.0         /* how fast the weight falls beside a hole, whose edges ring */
#define BREATH_FRAMES 4.0     /* smoothing that leaves the breath and takes most of the pulse */
#define BREATH_RATIO 1.3      /* of slow motion to fast. A pulse alone stays under it */

/* Template */
enum {
    TEMPLATE_FRAMES = 32, /* holds both heart sounds */
    TEMPLATE_LEAD = 10,   /* of them, before the beat */
    FOLDS = 12,           /* of the cross-validation */
    SHARPEN_FRAMES = 7    /* to each side, within which the posterior is one beat's */
};
#define TEMPLATE_SHARE 0.95    /* of a period at most, or it would hold the next beat too */
#define SHRINKAGE 1.5          /* times the noise's power is taken from each frequency's */
#define SMOOTH_HZ 7.0          /* below it a pulse nearly always has power, so that */
#define SMOOTH_GAIN 0.8        /* this much is kept there, or a weak template would starve */
#define SMALL_SIZE 0.55        /* a beat may be this much smaller, as early ones are, */
#define SMALL_NATS 1.5         /* at this penalty */
#define CLEAR_BEAT_NATS 12.0   /* a stronger beat has a sharp peak, and is missed when absent */
#define PEAK_GAIN 2.0          /* a peak between frames rises this much more than a parabola */
#define TEMPERING 0.9          /* the noise is neither quite white nor normal */
#define ALIKE_NATS 100.0       /* real beats differ, so that one can give no more than this */
#define TIMING_POWER_GAIN 0.15 /* powers are aliased, so they count less in timing */
#define TIMING_BAND 0.6        /* of the Nyquist band; the whitener fills the rest with aliases */

/* Rhythm */
#define STEP_SPREAD 0.03      /* of a resting interval from the one before */
#define REGULAR_SPREAD 0.07   /* and from the mean */
#define REGULAR_RANGE 1.3     /* beyond this factor an interval is irregular */
#define IRREGULAR_SPREAD 0.35 /* of fibrillation and early beats */
#define LONGEST_PAUSE 2.6     /* periods; in a longer one the pulse counts as hidden */
#define IRREGULAR_ONSET 0.003 /* the chance of an irregular interval after a regular one. It */
#define ONSET_NATS 10.0       /* grows with beats stronger than this, which need no rhythm, */
#define MOST_ONSET 0.1        /* up to this */
#define IRREGULAR_STAY 0.8    /* the chance of another, which is less for beats weaker than */
#define STAY_NATS 6.0         /* this: noise is irregular too */
#define LOSS_NATS 8.0         /* the penalty for a pulse that vanishes */
#define RETURN_NATS 10.0      /* and for its return in a given frame */
#define MOST_OVERLAP_NATS 8.0 /* that two close beats may gain from a template's negative lobes */

/* Evidence for a heart */
#define BREATH_PENALTY 2.0 /* for each nat by which the breath's phase predicts the beats */
#define KEEP_BREATH 0.5    /* the same once locked */
#define BREATH_LEAD 12     /* frames before the beat at which that must hold too */
#define ECHO_SHARE 0.25    /* of a beat's evidence is usual between beats, from the second sound */
#define BREATH_HARMONICS 8
#define ARTEFACT_NATS 0.0025 /* a frame, at most: events that need no rhythm may be artefacts */
#define CLEAR_NATS 0.08      /* a frame. Beats above it need none either, as in fibrillation, and */
#define CLEAR_SHARE 0.15     /* this share of the excess counts */
#define LOCK_FEATURES 20.0   /* for so many, the evidence to lock is lock_nats */
#define PART_FACTOR 1.5   /* times as much in a short span, since there are many to be lucky in */
#define KNOWN_SHARE 0.5   /* times as much for a heart at the rate that was followed lately: */
#define KNOWN_SPREAD 0.12 /* within this share, */
#define KNOWN_FRAMES 6000 /* and this long ago */
#define KEEP_SHARE 0.05   /* of the evidence that locks, to stay locked */

/* Search */
#define PERIOD_STEP 0.17 /* between guesses of one kind, as a logarithm */
#define FIRST_ROUNDS 4   /* for every guess, */
#define FIRST_STATES 16  /* with a narrow rhythm, which is quicker */
#define FINALISTS 4
#define FINAL_ROUNDS 3
#define REPEAT_SHARE 0.5  /* of its merit is lost by a second finalist at the same rate */
#define USUAL_PERIOD 40.0 /* 75 bpm; a weak prior settles ties between half and double rates */
#define PERIOD_SPREAD 0.25
#define UNUSUAL_NATS 5.0  /* is the most that it costs */
#define JUMP_NATS 15.0    /* the penalty for half or twice the rate that was followed lately */
#define CHANCE_SHARE 0.67 /* of the ratio for random times counts against a rival, up to */
#define CHANCE_NATS 0.06  /* this for each frame. Beyond it they may be real beats, */
#define CHANCE_BEYOND 0.5 /* and count this much less */

/* Following */
#define RENEW_FRAMES 100   /* between rounds of learning, at least */
#define LONGEST_STEP 500   /* and at most, in which a rate cannot leave the regular range */
#define FOCUS_FRAMES 1000  /* around the beats being reported, whose mean interval is the period */
#define SPAN_RATIO 2.8     /* between the three lengths of signal that are searched */
#define SURE_NATS 40.0     /* a fit with less evidence goes on being challenged, */
#define FAILING_SHARE 0.6  /* as does one that explains a part this much worse than the rest */
#define RHYTHM_NATS 1.0    /* or clear beats that each gain less than this from the rhythm */
#define SOON 0.2           /* spans between two searches of a span, after a change; */
#define BACKOFF 0.25       /* later, this share of the time since the change, */
#define LATE 2.0           /* up to this many spans */
#define JOIN_ROUNDS 2      /* in which a challenger learns the rest of the signal */
#define TAKEOVER_NATS 8.0  /* by which it must be better, so that equal fits do not take turns */
#define ALIKE_ENERGY 0.8   /* of the pulse must lie in a template that is moved to match another */
#define SAME_COHERENCE 0.4 /* between the beats of two fits of the same heart */
#define ALIKE_COSINE 0.5   /* between two templates of the same pulse */

/* Beats */
enum {
    BEAT_REACH = 3,        /* frames to each side that count as the same beat */
    SHORTEST_HOLE = 7,     /* a shorter one cannot hide a beat */
    LONGEST_REPORTED = 175 /* pause; after that, a display should say that beats have stopped */
};
#define LEAST_QUALITY 0.7  /* a wrong beat costs more than a missed one */
#define LEAST_WEIGHT 0.1   /* around a beat; rhythm alone makes none */
#define MOVING_WEIGHT 0.7  /* with less, movement hides the pulse */
#define SHARP_VARIANCE 0.3 /* under it, a posterior is too narrow for the frames to time it */
#define TIMING_NOISE 0.13  /* the variance of such a time, times the curvature of its peak */
#define PAUSE_RATIO 1.6    /* an interval of more periods has room for a missed beat */
#define PAUSE_EVIDENCE 0.5 /* of a beat's; with more in that room, it is a gap and no pause */
#define PAUSE_DOUBT 0.05   /* likewise, of the posterior */
#define RHYTHM_FRAMES 250  /* for each rate that comes from the rhythm */

#endif
