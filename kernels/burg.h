/* Burg's fit of an all-pole model, whose spectrum is the one of maximum entropy. */
#ifndef EB_BURG_H
#define EB_BURG_H

#include <stddef.h>

/* Fills the `order` + 1 coefficients of the prediction error filter, of which the first is 1, and
 * returns the power of its error. The spectrum is that power over the filter's squared gain.
 *
 * `forward` and `backward` each start as the signal, and are used up. Errors are weighed by a
 * parabola, or else the place of a line would depend on its phase. */
double eb_burg(double *coefficients, double *forward, double *backward, size_t order, size_t count);

#endif
