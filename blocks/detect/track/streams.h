/* The channels of the two streams between the blocks of the track method. */
#ifndef EB_TRACK_STREAMS_H
#define EB_TRACK_STREAMS_H

/* From pulse_features. In a frame that is lost or clipped, every channel carries the mark. */
enum {
    EB_FEATURE_WEIGHT,     /* from 1 for usable signal to 0 for none */
    EB_FEATURE_BREATH_COS, /* the breath's phase; both are 0 where no breathing shows */
    EB_FEATURE_BREATH_SIN,
    EB_FEATURE_LOUDNESS, /* the log power over its recent mean, to start a search from */
    EB_FEATURE_SPEED,    /* that of the skin over its recent mean, to find the upstroke by */
    EB_FEATURE_FIRST,    /* then each receiver's features, times the weight */
};

/* A receiver's features. Their noise is about white, and of unit variance. */
enum {
    EB_SHAPE, /* the whitened velocity over its own level */
    EB_LEVEL, /* the logarithm of its power */
    EB_SOUND, /* that of the heart sounds' power, or in a slow input of the smoothed level */
    EB_FEATURE_KINDS
};

/* From template_matcher. */
enum {
    EB_MATCH_POSTERIOR, /* the probability of a beat in this frame */
    EB_MATCH_EVIDENCE,  /* the correlation with the template, whose peak times a beat */
    EB_MATCH_OFFSET_S,  /* to add to that time, since a template creeps as it learns */
    EB_MATCH_PERIOD_S,  /* the expected interval; 0 with no template, and between two unlike ones */
    EB_MATCH_WEIGHT,    /* that of the features */
    EB_MATCH_ACTIVITY,  /* an eb_activity, or the mark of a lost or clipped frame */
    EB_MATCH_CHANNELS
};

#define EB_MATCH_NAMES "posterior\tevidence\toffset_s\tperiod_s\tweight\tactivity"

#endif
