#include "blocks/demod/phase_demod/arc_shape.h"

#include <math.h>

#include <gsl/gsl_linalg.h>

#include "kernels/complex_parts.h"

static const double LEAST_SPREAD = 0.7; /* of the radius: about half a turn */

/* The terms of a conic: 1, x, y and the two parts of z^2. A circle has the first three. */
enum {
    CIRCLE_TERMS = 3,
    CONIC_TERMS = 5
};

typedef struct {
    double fit[CONIC_TERMS];
    double total, left; /* sums of squares, before and after */
} regression;

/* Regresses the squared radius on the terms, or the steps of the one on the steps of the others. */
static regression regress(const eb_arc *arc, const double complex *points, size_t count,
                          size_t terms, bool by_steps)
{
    regression r = {0};
    double normal[CONIC_TERMS][CONIC_TERMS] = {0}, projection[CONIC_TERMS] = {0};
    double before[CONIC_TERMS + 1] = {0};
    for (size_t i = 0; i < count; i++) {
        double complex z = (points[i] - arc->centre) * (1 / arc->radius);
        double x = creal(z), y = cimag(z);
        double row[CONIC_TERMS + 1] = {1, x, y, x * x - y * y, 2 * x * y, x * x + y * y - 1};
        for (size_t k = 0; by_steps && k <= CONIC_TERMS; k++) {
            double step = i ? row[k] - before[k] : 0;
            before[k] = row[k];
            row[k] = step;
        }
        /* All the terms, used or not: a constant count keeps the sums in registers. */
#pragma GCC unroll 5
        for (size_t j = 0; j < CONIC_TERMS; j++) {
            projection[j] += row[j] * row[CONIC_TERMS];
            for (size_t k = 0; k <= j; k++)
                normal[j][k] += row[j] * row[k];
        }
        r.total += row[CONIC_TERMS] * row[CONIC_TERMS];
    }
    /* The ridge keeps the matrix positive definite; otherwise GSL would abort. */
    for (size_t j = 0; j < terms; j++)
        normal[j][j] += 1e-6 * normal[j][j] + 1e-9 * (double)count;
    gsl_matrix_view matrix = gsl_matrix_view_array_with_tda(normal[0], terms, terms, CONIC_TERMS);
    gsl_vector_view known = gsl_vector_view_array(projection, terms);
    gsl_vector_view unknown = gsl_vector_view_array(r.fit, terms);
    gsl_linalg_cholesky_decomp1(&matrix.matrix);
    gsl_linalg_cholesky_solve(&matrix.matrix, &known.vector, &unknown.vector);
    r.left = r.total;
    for (size_t j = 0; j < terms; j++)
        r.left -= r.fit[j] * projection[j];
    return r;
}

bool eb_arc_centre_spiral(eb_arc *arc, const double complex *points, size_t count)
{
    const double least_misfit = 0.02, largest_shift = 0.5; /* of the radius */
    const size_t fewest_points = 40; /* fewer are mostly the movement that began the arc */
    if (count < fewest_points || arc->spread < LEAST_SPREAD * arc->radius ||
        eb_arc_misfit(arc, points, count) < least_misfit)
        return false;
    regression steps = regress(arc, points, count, CIRCLE_TERMS, true);
    double complex shift = CMPLX(steps.fit[1], steps.fit[2]) / 2;
    /* Noise would pull the centre toward the points. Its steps have twice its variance. */
    bool is_slow = steps.left < regress(arc, points, count, CIRCLE_TERMS, false).left;
    if (!is_slow || cabs(shift) > largest_shift)
        return false;
    arc->centre += arc->radius * shift;
    double squares = 0;
    for (size_t i = 0; i < count; i++)
        squares += eb_power(points[i] - arc->centre);
    arc->radius = sqrt(squares / (double)count);
    return true;
}

double complex eb_arc_image(const eb_arc *arc, bool is_spiral, const double complex *points,
                            size_t count)
{
    const double most_left = is_spiral ? 0.5 : 0.1, largest_image = 0.3;
    if (arc->spread < LEAST_SPREAD * arc->radius)
        return 0;
    regression r = regress(arc, points, count, CONIC_TERMS, is_spiral);
    /* |z - e conj(z)|^2 = (1 + |e|^2) |z|^2 - 2 Re(conj(e) z^2) */
    double complex shape = CMPLX(r.fit[3], r.fit[4]);
    if (r.left > most_left * r.total || cabs(shape) > 2 * largest_image)
        return 0;
    return shape / (1 + sqrt(1 - eb_power(shape)));
}
