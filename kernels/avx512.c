/* The kernels for x86 processors with AVX-512. */
#if defined(__x86_64__)

#define LANES 16
#define REGISTER "v"
#define TARGET __attribute__((target("avx512f,avx512dq,fma")))
#include "kernels/vector.h"

const eb_kernels eb_avx512_kernels = {"avx512",  all_below,  decimate, xor_duty,
                                      correlate, transition, moments};

#endif
