#include "blocks/sources/simulator/scene.h"

#include <math.h>

#include <gsl/gsl_randist.h>

double eb_stage_noise(eb_stage *stage)
{
    return gsl_ran_gaussian_ziggurat(&stage->random, stage->noise);
}

double complex eb_stage_phasor(eb_stage *stage)
{
    return cexp(2 * M_PI * I * gsl_rng_uniform(&stage->random));
}

double complex eb_stage_echo(eb_stage *stage, double t_s, double wavelength_mm)
{
    if (stage->is_rough && stage->body.present)
        return eb_surface_echo(&stage->surface, &stage->body, t_s, wavelength_mm);
    double range_mm = stage->distance_mm - eb_body_at(&stage->body, t_s).skin_mm;
    return stage->body.present ? cexp(-4 * M_PI * I * range_mm / wavelength_mm) : 0;
}
