/* The squared magnitude of a complex number, without the square root that cabs() takes. */
#ifndef EB_POWER_H
#define EB_POWER_H

#include <complex.h>

static inline double eb_power(double complex z)
{
    return creal(z) * creal(z) + cimag(z) * cimag(z);
}

static inline float eb_powerf(float complex z)
{
    return crealf(z) * crealf(z) + cimagf(z) * cimagf(z);
}

#endif
