/* The channels of the stream from template_matcher to beat_tracker. In a frame that is lost or
 * clipped, every channel carries the mark. */
#ifndef EB_MATCH_STREAM_H
#define EB_MATCH_STREAM_H

enum {
    EB_MATCH_EVIDENCE, /* for a beat here, in nats; EB_NO_MATCH between the peaks */
    EB_MATCH_OFFSET_S, /* from the frame's time to the beat's */
    EB_MATCH_TYPICAL,  /* the evidence of this person's usual beat */
    EB_MATCH_PERIOD_S, /* the usual interval. 0 with no template, and between two unlike ones */
    EB_MATCH_SPREAD,   /* of the intervals, as a share of the period */
    EB_MATCH_ACTIVITY, /* an eb_activity */
    EB_MATCH_CHANNELS
};

#define EB_MATCH_NAMES "evidence\toffset_s\ttypical\tperiod_s\tspread\tactivity"
#define EB_NO_MATCH (-20.0f)

#endif
