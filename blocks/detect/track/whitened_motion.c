#include "blocks/detect/track/whitened_motion.h"

#include <math.h>
#include <string.h>

#include "blocks/detect/track/model.h"

static const double TINY = 1e-60, MOST_DEVIATIONS = 5;

/* Unlike fmin(), this compiles to one instruction. */
static double lesser(double a, double b)
{
    return a < b ? a : b;
}

static void gaussian_window(double *window, size_t reach, double deviation)
{
    double sum = 0;
    for (size_t i = 0; i <= 2 * reach; i++)
        sum += window[i] = exp(-0.5 * pow(((double)i - (double)reach) / deviation, 2));
    for (size_t i = 0; i <= 2 * reach; i++)
        window[i] /= sum;
}

eb_whitening_design eb_whitening_design_for(double frames_a_row, size_t bands)
{
    eb_whitening_design d = {.reach = (size_t)fmax(2, round(EB_MOST_REACH / frames_a_row)),
                             .frames_a_row = frames_a_row,
                             .bands = bands};
    gaussian_window(d.fade_window, d.reach, fmax(1, FADE_FRAMES / frames_a_row));
    gaussian_window(d.level_window, d.reach, fmax(1, LEVEL_FRAMES / frames_a_row));
    return d;
}

void eb_whitened_motion_init(eb_whitened_motion *m, const eb_whitening_design *d)
{
    double memory = ADAPTATION_FRAMES / d->frames_a_row;
    eb_whitener predictor = eb_whitener_of(EB_WHITENER_MAX_ORDER, memory, 1);
    for (int i = 0; i < EB_WHITENER_MAX_ORDER; i++)
        predictor.gains[i] = fmin(1, d->frames_a_row * pow(TAP_LEAK, i - PLAIN_TAPS + 1));
    m->velocity.predictor = m->swell.predictor = predictor;
    size_t order = (size_t)fmax(1, round(EB_WHITENER_MAX_ORDER / d->frames_a_row));
    for (size_t k = 0; k < EB_FEATURE_KINDS; k++)
        m->whiteners[k] = eb_whitener_of(order, memory, 0);
}

/* A running mean over about `frames`, and over all there is until there are that many. */
static double follow(double *mean, double value, double frames, double rows_so_far,
                     const eb_whitening_design *d)
{
    return *mean += (value - *mean) * lesser(1, 1 / lesser(frames / d->frames_a_row, rows_so_far));
}

/* Adds a value to a window, and returns the window's mean square. */
static double slide(double *values, double value, const eb_whitening_design *d)
{
    size_t last = 2 * d->reach;
    double power = d->level_window[last] * value * value;
    for (size_t i = 0; i < last; i++) {
        values[i] = values[i + 1];
        power += d->level_window[i] * values[i] * values[i];
    }
    values[last] = value;
    return power;
}

/* Returns the innovation's level. Loud moments count less in the predictor's fit. */
static double innovate(eb_innovation *s, const eb_whitened_motion *m, const eb_whitening_design *d,
                       double value, bool usable)
{
    double error = eb_whitener_error(&s->predictor, value), usual = m->powers[0].usual;
    double power = follow(&s->power, error * error, 10, INFINITY, d);
    eb_whitener_learn(&s->predictor, value,
                      (usable && m->count > 0) / (power + LEVEL_FLOOR / 2 * usual * usual +
                                                  QUIET_RATIO * m->loud_level + TINY));
    return slide(s->errors, error, d);
}

/* Where the echo fades its phase is noise, so there the velocity is that of the moments around. */
static double velocity_through_fades(double *power, const eb_whitened_motion *m,
                                     const eb_whitening_design *d)
{
    double velocity = 0;
    *power = TINY;
    for (size_t i = 0; i <= 2 * d->reach; i++) {
        velocity += d->fade_window[i] * m->rows[i][EB_MOTION_VELOCITY];
        *power += d->fade_window[i] * fabsf(m->rows[i][EB_MOTION_POWER]);
    }
    const float *middle = m->rows[d->reach];
    velocity /= *power;
    return velocity + (middle[EB_MOTION_VELOCITY] - velocity * middle[EB_MOTION_POWER]) / *power;
}

/* The angle that the slow motion's depth and speed make, each over its mean size. */
static float complex breath_phase(eb_whitened_motion *m, const eb_whitening_design *d,
                                  double velocity)
{
    const double breath = 200, breaths = 400; /* frames */
    double fast = velocity - follow(&m->breath.slow[0], velocity, BREATH_FRAMES, m->count, d);
    double slow = follow(&m->breath.slow[1], m->breath.slow[0], BREATH_FRAMES, m->count, d);
    m->breath.depth += slow - m->breath.depth * d->frames_a_row / (breath / 2);
    double depth = m->breath.depth - follow(&m->breath.drift, m->breath.depth, breath, m->count, d);
    double x = depth / (follow(&m->breath.depth_size, fabs(depth), breaths, m->count, d) + TINY);
    double y = slow / (follow(&m->breath.slow_size, fabs(slow), breaths, m->count, d) + TINY);
    follow(&m->breath.fast_size, fabs(fast), breaths, m->count, d);
    bool breathes = m->breath.slow_size > BREATH_RATIO * m->breath.fast_size;
    double size = breathes / (sqrt(x * x + y * y) + TINY);
    return CMPLXF((float)(size * x), (float)(size * y));
}

/* Far above the loudest beats, a signal says little about them. Nor does it far below, as in a hole
 * that somebody filled with a line. */
static double weight_of_level(eb_whitened_motion *m, const eb_whitening_design *d, double level)
{
    double frames = m->count * d->frames_a_row;
    double step = d->frames_a_row * fmax(LOUD_STEP, 5 / (frames + 5));
    if (frames < FRAME_RATE_HZ || m->loud_level <= TINY)
        m->loud_level = fmax(m->loud_level, level);
    else if (level > m->loud_level)
        m->loud_level *= 1 + LOUD_PERCENTILE * step;
    else
        m->loud_level /= 1 + (1 - LOUD_PERCENTILE) * step;
    double excess = level / (LOUD_RATIO * m->loud_level + TINY);
    double usual = m->powers[0].usual * m->powers[0].usual + level + TINY;
    return (LOUD_WEIGHT + (1 - LOUD_WEIGHT) / (1 + excess * excess)) * usual /
           (usual + QUIET_RATIO * m->loud_level);
}

static double log_level(eb_whitened_motion *m, const eb_whitening_design *d, size_t which,
                        double power)
{
    double *usual = &m->powers[which].usual, size = sqrt(power);
    if (*usual > 0 && m->count > TREND_FRAMES)
        size = lesser(size, USUAL_CLIP * *usual);
    follow(usual, size, USUAL_FRAMES, m->count, d);
    double level = log(power + LEVEL_FLOOR * *usual * *usual + TINY);
    return level - follow(&m->powers[which].trend, level, TREND_FRAMES, m->count, d);
}

static float standardised(eb_whitened_motion *m, size_t kind, double value, double weight)
{

    double error = eb_whitener_error(&m->whiteners[kind], value), *variance = &m->variances[kind];
    eb_whitener_learn(&m->whiteners[kind], value, m->count > 20 ? weight : 0);
    double rows = lesser(m->weights, (m->count + 2) / 3); /* forgets the unwhitened start */
    *variance += weight * (error * error - *variance) * lesser(1, 1 / rows);
    return (float)(weight *
                   copysign(lesser(MOST_DEVIATIONS, fabs(error) / sqrt(*variance + TINY)), error));
}

/* Lost samples, or a signal that stands quite still, as at the end of a gauge's range. */
static bool is_hole(const eb_whitened_motion *m, size_t row)
{
    return m->rows[row][EB_MOTION_PRESENT] < 0.5f ||
           (m->rows[row][EB_MOTION_VELOCITY] == 0 && m->rows[row + 1][EB_MOTION_VELOCITY] == 0 &&
            m->rows[row + 2][EB_MOTION_VELOCITY] == 0);
}

void eb_whitened_motion_step(eb_whitened_motion *m, const eb_whitening_design *d,
                             eb_whitened_row *out, const float *motion)
{
    size_t middle = d->reach, last = 2 * middle;
    memmove(m->rows, m->rows[1], last * sizeof m->rows[0]);
    memcpy(m->rows[last], motion, sizeof m->rows[0]);

    double power, velocity = velocity_through_fades(&power, m, d);
    bool usable = m->rows[middle][EB_MOTION_PRESENT] > 0.9f;
    double level = innovate(&m->velocity, m, d, velocity, usable);
    double swell_level =
        innovate(&m->swell, m, d, m->rows[middle][EB_MOTION_SWELL] / power, usable);
    slide(m->velocities, velocity, d);
    double hole_share = slide(m->holes, is_hole(m, middle), d);

    /* From here on, the moment is that of the oldest row. A hole leaves the means as they were. */
    const float *row = m->rows[0];
    *out = (eb_whitened_row){.present = row[EB_MOTION_PRESENT], .clipped = row[EB_MOTION_CLIPPED]};
    if (is_hole(m, 0))
        return;
    m->count++;
    double weight = (1 - lesser(1, HOLE_EDGE * hole_share)) * weight_of_level(m, d, level);
    m->weights = lesser(m->weights + weight, VARIANCE_FRAMES / d->frames_a_row);

    double error = m->velocity.errors[middle], swell = m->swell.errors[middle];
    double values[EB_FEATURE_KINDS] = {[EB_LEVEL] =
                                           log_level(m, d, 0, error * error + swell * swell)};
    double usual = m->powers[0].usual;
    values[EB_SHAPE] = error / sqrt(level + swell_level + LEVEL_FLOOR * usual * usual + TINY);
    for (size_t band = 0; band < d->bands; band++)
        values[EB_SOUND] += log_level(m, d, 1 + band, fabsf(row[EB_MOTION_SOUNDS + band]));
    out->loudness = (float)(weight * (values[EB_LEVEL] + values[EB_SOUND]));
    if (!d->bands)
        values[EB_SOUND] = log_level(m, d, 1, level);
    for (size_t k = 0; k < EB_FEATURE_KINDS; k++)
        out->features[k] = standardised(m, k, values[k], weight);
    out->features[EB_SOUND] *= (float)(d->bands ? SOUND_GAIN : ENVELOPE_GAIN);
    out->weight = (float)weight;
    out->breath = breath_phase(m, d, velocity);
    double speed = fabs(m->velocities[middle] - m->breath.slow[1]);
    speed /= follow(&m->usual_speed, speed, 2 * USUAL_FRAMES, m->count, d) + TINY;
    out->speed = (float)(weight * (lesser(MOST_DEVIATIONS, speed) - 1));
}
