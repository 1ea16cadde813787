/* The kernels for x86 processors with AVX2 and FMA. */
#if defined(__x86_64__)

#define LANES 8
#define REGISTER "v"
#define TARGET __attribute__((target("avx2,fma")))
#include "kernels/vector.h"

const eb_kernels eb_avx2_kernels = {"avx2",    all_below,  decimate, xor_duty,
                                    correlate, transition, moments};

#endif
