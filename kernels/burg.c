#include "kernels/burg.h"

static double parabola(size_t n, size_t first, size_t end)
{
    return (double)(n + 1 - first) * (double)(end - n);
}

double eb_burg(double *coefficients, double *forward, double *backward, size_t order, size_t count)
{
    double power = 0, weight_sum = 0;
    for (size_t n = 0; n < count; n++) {
        power += parabola(n, 0, count) * forward[n] * forward[n];
        weight_sum += parabola(n, 0, count);
    }
    power /= weight_sum;
    coefficients[0] = 1;
    for (size_t stage = 1; stage <= order; stage++) {
        double shared = 0, total = 0;
        for (size_t n = stage; n < count; n++) {
            double weight = parabola(n, stage, count);
            shared += weight * forward[n] * backward[n - 1];
            total += weight * (forward[n] * forward[n] + backward[n - 1] * backward[n - 1]);
        }
        double reflection = total > 0 ? -2 * shared / total : 0;
        for (size_t n = count - 1; n >= stage; n--) {
            double ahead = forward[n];
            forward[n] = ahead + reflection * backward[n - 1];
            backward[n] = backward[n - 1] + reflection * ahead;
        }
        coefficients[stage] = 0;
        for (size_t i = 0; i <= stage / 2; i++) {
            double low = coefficients[i], high = coefficients[stage - i];
            coefficients[i] = low + reflection * high;
            coefficients[stage - i] = high + reflection * low;
        }
        power *= 1 - reflection * reflection;
    }
    return power;
}
