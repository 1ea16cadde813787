/* Quickselect. GSL's branches on every comparison, and spends most of its time on the branches
 * that the processor guessed wrong. This partition has none. */
#include "kernels/select.h"

#include <stdbool.h>

/* Moves those below the pivot to the front, or all that are not above it. Returns how many. */
static inline size_t partition(float *values, size_t count, float pivot, bool with_equals)
{
    size_t front = 0;
    for (size_t i = 0; i < count; i++) {
        float value = values[i];
        values[i] = values[front];
        values[front] = value;
        front += with_equals ? !(value > pivot) : value < pivot;
    }
    return front;
}

static float median_of_three(float a, float b, float c)
{
    float low = a < b ? a : b, high = a < b ? b : a;
    return c < low ? low : c > high ? high : c;
}

float eb_select(float *values, size_t count, size_t rank)
{
    while (count > 1) {
        float pivot = median_of_three(values[0], values[count / 2], values[count - 1]);
        size_t front = partition(values, count, pivot, false);
        if (rank < front) {
            count = front;
            continue;
        }
        if (!front) {
            front = partition(values, count, pivot, true);
            if (rank < front)
                break;
        }
        values += front;
        count -= front;
        rank -= front;
    }
    return values[rank];
}

double eb_median(float *values, size_t count)
{
    double upper = eb_select(values, count, count / 2);
    if (count % 2)
        return upper;
    float lower = values[0];
    for (size_t i = 1; i < count / 2; i++)
        lower = values[i] > lower ? values[i] : lower;
    return (lower + upper) / 2;
}
