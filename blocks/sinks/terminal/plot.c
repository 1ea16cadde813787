#include "blocks/sinks/terminal/plot.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include <gsl/gsl_sort_float.h>

enum {
    MOST_DOTS = 2 * EB_PLOT_MOST_COLUMNS
};

static const double dot_s = 0.04;

/* So that the noise of an empty room is not blown up to look like a pulse. */
static const float least_height_mm = 0.05F;

/* Dots belong to fixed times, so that the trace keeps its shape as it scrolls. */
static float value_at(const eb_monitor *monitor, int64_t dot)
{
    double place = (double)dot * dot_s * monitor->trace.rate_hz;
    int64_t before = (int64_t)floor(place);
    float share = (float)(place - floor(place));
    return (1 - share) * eb_monitor_point(monitor, before) +
           share * eb_monitor_point(monitor, before + 1);
}

/* A few values may fall outside, so that a jolt does not flatten the rest. */
static bool find_range(const float *values, int count, float *low, float *high)
{
    float sorted[MOST_DOTS];
    size_t known = 0;
    for (int i = 0; i < count; i++)
        if (isfinite(values[i]))
            sorted[known++] = values[i];
    if (!known)
        return false;
    gsl_sort_float(sorted, 1, known);
    *low = fmaxf(sorted[0], 3 * fminf(0, sorted[known / 4]) - sorted[known * 3 / 4] * 2);
    *high = fminf(sorted[known - 1], 3 * fmaxf(0, sorted[known * 3 / 4]) - sorted[known / 4] * 4);
    return *high >= *low;
}

static void set_dot(eb_plot *plot, int x, int y)
{
    static const uint8_t bits[2][4] = {{0x01, 0x02, 0x04, 0x40}, {0x08, 0x10, 0x20, 0x80}};
    plot->dots[y / 4][x / 2] |= bits[x % 2][y % 4];
}

static void draw_line(eb_plot *plot, const float *values, double top)
{
    int previous = -1, bottom = 4 * plot->rows - 1;
    for (int x = 0; x < 2 * plot->columns; x++) {
        if (!isfinite(values[x])) {
            previous = -1;
            continue;
        }
        int y = (int)lround(bottom * fmin(1, fmax(0, (top - values[x]) / plot->height)));
        /* A steep stretch is shared between this column of dots and the one before. */
        int from = previous < 0 ? y : previous, step = y > from ? 1 : -1;
        for (int at = from; at != y; at += step)
            set_dot(plot, 2 * abs(at - from) < abs(y - from) ? x - 1 : x, at);
        set_dot(plot, x, y);
        previous = y;
    }
}

static void mark_beats(eb_plot *plot, const eb_monitor *monitor, double left_s)
{
    for (size_t i = 0; i < monitor->beat_count && i < EB_MONITOR_BEATS; i++) {
        double column = floor((monitor->beats_s[i] - left_s) / plot->column_s);
        if (column >= 0 && column < plot->columns)
            plot->has_beat[(int)column] = true;
    }
}

void eb_plot_draw(eb_plot *plot, const eb_monitor *monitor, int columns, int rows)
{
    *plot = (eb_plot){.columns = columns, .rows = rows, .column_s = 2 * dot_s, .height = NAN};
    if (!monitor->displacement) {
        mark_beats(plot, monitor, monitor->now_s - (columns - 0.5) * plot->column_s);
        return;
    }
    double drawn_s = fmin(1e9, ((double)monitor->point_count - 1) / monitor->trace.rate_hz);
    int64_t first_dot = 2 * ((int64_t)fmax(0, drawn_s / plot->column_s) - columns);
    mark_beats(plot, monitor, monitor->trace.start_s + (double)first_dot * dot_s);

    float values[MOST_DOTS] = {0}, low, high;
    for (int x = 0; x < 2 * columns; x++)
        values[x] = value_at(monitor, first_dot + x);
    if (rows < 1 || !find_range(values, 2 * columns, &low, &high))
        return;
    bool in_mm = strcmp(monitor->trace.unit, "mm") == 0;
    plot->height = fmax((double)high - low, in_mm ? least_height_mm : 1e-30);
    draw_line(plot, values, ((double)low + high + plot->height) / 2);
}
