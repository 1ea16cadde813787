/* The two sensors of Matsunaga et al.: I of a 24 GHz Doppler module, and beside it the distance
 * that a depth camera sees. I is their equation 2: a strong echo that moves with the body, and a
 * weak one that moves with the body plus the heart. */
#include "blocks/sources/simulator/scene.h"

#include <math.h>
#include <stdio.h>

#include <gsl/gsl_randist.h>

/* With these a beat is a burst that reaches 28 Hz; in real recordings it lies at 15 to 60 Hz. */
static const double heart_echo = 0.05, heart_per_pulse_mm = 35;
static const double coupling_hz = 5; /* each of two stages of a module's amplifier */
static const double camera_rate_hz = 30, camera_mm = 800, camera_noise_mm = 1.5, camera_step_mm = 5;

typedef struct {
    double complex body, heart;
    double blocked[2]; /* the charge on each coupling capacitor */
    uint64_t pictures;
} sensors;

static eb_status create(void *state, eb_stage *stage)
{
    sensors *s = state;
    s->body = eb_stage_phasor(stage);
    s->heart = heart_echo * eb_stage_phasor(stage);
    (void)snprintf(stage->stream.names, sizeof stage->stream.names, "I");
    eb_describe(stage->host, EB_SCENE_SIDE,
                &(eb_stream){.type = EB_REAL,
                             .channels = 1,
                             .rate_hz = camera_rate_hz,
                             .unit = "mm",
                             .names = "distance"});
    return EB_OK;
}

static double amplify(sensors *s, double volts, double rate_hz, bool first)
{
    s->blocked[0] = first ? volts : s->blocked[0];
    for (int stage = 0; stage < 2; stage++) {
        volts -= s->blocked[stage];
        s->blocked[stage] -= expm1(-2 * M_PI * coupling_hz / rate_hz) * volts;
    }
    return volts;
}

static void render(void *state, eb_stage *stage, float *out, uint64_t first, size_t count)
{
    sensors *s = state;
    double complex turn_per_mm = 4 * M_PI * I * stage->carrier_hz / EB_LIGHT_MM_S;
    for (size_t i = 0; i < count; i++) {
        double t_s = eb_frame_time_s(&stage->stream, first + i);
        eb_pose pose = eb_body_at(&stage->body, t_s);
        double heart_mm = heart_per_pulse_mm * stage->body.pulse_mm * pose.pulse;
        double body_mm = pose.skin_mm - stage->body.pulse_mm * pose.pulse;
        double complex echo =
            (s->body + s->heart * cexp(turn_per_mm * heart_mm)) * cexp(turn_per_mm * body_mm);
        out[i] = (float)(amplify(s, stage->body.present * creal(echo), stage->stream.rate_hz,
                                 first + i == 0) +
                         eb_stage_noise(stage));
        for (; (double)s->pictures <= t_s * camera_rate_hz; s->pictures++) {
            double seen_mm =
                camera_mm - body_mm + gsl_ran_gaussian(&stage->random, camera_noise_mm);
            eb_emit(stage->host, EB_SCENE_SIDE,
                    &(float){(float)(camera_step_mm * round(seen_mm / camera_step_mm))}, 1);
        }
    }
}

EB_SCENE(doppler) = {
    .name = "doppler",
    .rate_hz = 500,
    .carrier_hz = 24e9,
    .noise = 0.01,
    .state_size = sizeof(sensors),
    .create = create,
    .render = render,
};
