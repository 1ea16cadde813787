/* The top of a correlation between its frames. */
#ifndef EB_PEAK_TIME_H
#define EB_PEAK_TIME_H

enum {
    EB_PEAK_REACH = 4,
    EB_PEAK_FRAMES = 2 * EB_PEAK_REACH + 1,
    EB_PEAK_STEPS = 10 /* to a frame */
};

/* A low-pass filter for each step from one frame before the middle to one after. */
typedef struct {
    float taps[2 * EB_PEAK_STEPS + 1][EB_PEAK_FRAMES];
} eb_peak_timer;

typedef struct {
    double frames;    /* from the middle value, within one */
    double curvature; /* the fall in slope over a frame */
} eb_peak_time;

void eb_peak_timer_init(eb_peak_timer *timer);

eb_peak_time eb_time_peak(const eb_peak_timer *timer, const float values[EB_PEAK_FRAMES]);

#endif
