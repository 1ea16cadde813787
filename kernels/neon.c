/* The kernels for 64-bit ARM processors, all of which have NEON. */
#if defined(__aarch64__)

#define LANES 4
#define REGISTER "w"
#define TARGET
#include "kernels/vector.h"

const eb_kernels eb_neon_kernels = {"neon",    all_below,  decimate, xor_duty,
                                    correlate, transition, moments};

#endif
