#include "blocks/detect/track/echo_motion.h"

#include <math.h>
#include <string.h>

#include "blocks/detect/track/model.h"
#include "kernels/power.h"

/* Their products must fit in a float. */
static const double LARGEST_DISPLACEMENT = 1e15, LARGEST_POWER = 1e20;

eb_motion_design eb_motion_design_for(double row_hz, double frame_hz, double rad_per_unit)
{
    double frames_a_row = frame_hz / row_hz;
    eb_motion_design d = {.rad_per_unit = rad_per_unit,
                          .trend_gain = 1 - exp(-frames_a_row / COAST_FRAMES),
                          .centre_gain = frames_a_row / CENTRE_FRAMES,
                          .bridged_rows = (size_t)(COAST_FRAMES / frames_a_row),
                          .smoothing = (float)(1 - exp(-frames_a_row / SOUND_FRAMES))};
    for (; d.bands < EB_SOUND_BANDS; d.bands++) {
        double centre_hz = SOUND_LOWEST_HZ * pow(SOUND_BAND_RATIO, (double)d.bands);
        double turn = 2 * M_PI * centre_hz / FRAME_RATE_HZ * frames_a_row;
        if (turn > 0.7 * M_PI || frames_a_row > 0.7)
            break; /* too near the Nyquist frequency, or no more than the frames carry anyway */
        double damping = sin(turn) / 2 / SOUND_Q;
        d.gain[d.bands] = (float)(damping / (1 + damping));
        d.feedback[0][d.bands] = (float)(2 * cos(turn) / (1 + damping));
        d.feedback[1][d.bands] = (float)((damping - 1) / (1 + damping));
    }
    return d;
}

/* The power of the echo about the centre that phase_demod turned it around. That centre c follows
 * from change = j turn (echo - c), by least squares. */
static double moving_power(eb_echo_motion *m, const eb_motion_design *d, double complex middle,
                           double complex change, double turn_rad)
{
    double complex sum = turn_rad * (turn_rad * middle + CMPLX(-cimag(change), creal(change)));
    m->centre_sum += d->centre_gain * (sum - m->centre_sum);
    m->centre_weight += d->centre_gain * (turn_rad * turn_rad - m->centre_weight);
    double complex moving = m->centre_weight > 0 ? middle - m->centre_sum / m->centre_weight : 0;
    moving = eb_power(moving) < LARGEST_POWER ? moving : 0;
    m->swell = (creal(moving) * creal(change) + cimag(moving) * cimag(change)) / d->rad_per_unit;
    return eb_power(moving);
}

static eb_lanes band_pass(eb_lanes state[2][2], const eb_motion_design *d, eb_lanes x)
{
    for (size_t section = 0; section < 2; section++) {
        eb_lanes *s = state[section], inner = x + d->feedback[0] * s[0] + d->feedback[1] * s[1];
        x = d->gain * (inner - s[1]);
        s[1] = s[0];
        s[0] = inner;
    }
    return x;
}

static double middle_of(double a, double b, double c)
{
    double low = a < b ? a : b, high = a < b ? b : a;
    return c < low ? low : c > high ? high : c;
}

static double median_of_five(const double *v)
{
    double low[] = {v[0] < v[1] ? v[0] : v[1], v[3] < v[4] ? v[3] : v[4]};
    double high[] = {v[0] < v[1] ? v[1] : v[0], v[3] < v[4] ? v[4] : v[3]};
    return middle_of(v[2], low[0] > low[1] ? low[0] : low[1],
                     high[0] < high[1] ? high[0] : high[1]);
}

/* A step in the phase or a stray reading is one or two wild velocities. */
static double without_spike(eb_echo_motion *m, const eb_motion_design *d, double velocity)
{
    double *v = m->velocities, change = fabs(velocity - v[4]);
    memmove(v, v + 1, 4 * sizeof *v);
    v[4] = velocity;
    if (change > 0) { /* a running median */
        double step = 1 / (double)++m->changes;
        step = 4 * (step > d->centre_gain ? step : d->centre_gain);
        m->usual_change = m->changes < 4             ? fmax(change, m->usual_change)
                          : change > m->usual_change ? m->usual_change * (1 + step)
                                                     : m->usual_change / (1 + step);
    }
    double median = median_of_five(v);
    double flanks = fabs(v[0] - median) + fabs(v[4] - median); /* large on a true upstroke */
    return fabs(v[2] - median) > SPIKE_RATIO * m->usual_change + 2 * flanks ? median : v[2];
}

void eb_echo_motion_step(eb_echo_motion *m, const eb_motion_design *d, float *out,
                         double displacement, double complex echo)
{
    bool present = fabs(displacement) < LARGEST_DISPLACEMENT && eb_power(echo) < LARGEST_POWER;
    double velocity = m->trend;
    double complex change = 0;
    if (present && m->started && m->missing <= d->bridged_rows) {
        velocity = displacement - m->position;
        change = d->rad_per_unit > 0 ? echo - m->echo : velocity;
        m->power = d->rad_per_unit > 0
                       ? moving_power(m, d, echo - change / 2, change, velocity * d->rad_per_unit)
                       : 1;
    }
    /* Across a hole the skin goes on as it was going: stopping it would be larger than a beat. */
    m->trend += d->trend_gain * (velocity - m->trend);
    m->position = present ? displacement : m->position + velocity;
    m->echo = present ? echo : m->echo;
    m->missing = present ? 0 : m->missing + 1;
    m->started |= present;

    memcpy(out, m->delayed[0], sizeof m->delayed[0]);
    out[EB_MOTION_VELOCITY] = (float)without_spike(m, d, velocity) * out[EB_MOTION_POWER];
    memcpy(m->delayed[0], m->delayed[1], sizeof m->delayed[0]);
    float *now = m->delayed[1];
    now[EB_MOTION_POWER] = (float)m->power;
    now[EB_MOTION_SWELL] = present ? (float)m->swell : 0;
    now[EB_MOTION_PRESENT] = present;
    now[EB_MOTION_CLIPPED] = isinf(displacement) != 0;
    if (d->bands) {
        eb_lanes re = band_pass(m->resonators[0], d, eb_lanes_of((float)creal(change)));
        eb_lanes im = band_pass(m->resonators[1], d, eb_lanes_of((float)cimag(change)));
        m->sounds[0] += d->smoothing * (re * re + im * im - m->sounds[0]);
        m->sounds[1] += d->smoothing * (m->sounds[0] - m->sounds[1]);
        memcpy(now + EB_MOTION_SOUNDS, &m->sounds[1], EB_SOUND_BANDS * sizeof *now);
    }
}
