/* Parabolic interpolation, which places a peak between samples. */
#ifndef EB_PARABOLA_H
#define EB_PARABOLA_H

/* The vertex of the parabola through three evenly spaced values, in samples from the middle one.
 * It lies within half a sample if `at` is the largest. Values on a straight line give 0. */
static inline double eb_parabola_vertex(double before, double at, double after)
{
    double curvature = 2 * at - before - after;
    return curvature != 0 ? (after - before) / (2 * curvature) : 0;
}

#endif
