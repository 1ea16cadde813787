/* <complex.h> with C11's CMPLX and CMPLXF, which glibc offers to GCC but not to Clang. */
#ifndef EB_COMPLEX_PARTS_H
#define EB_COMPLEX_PARTS_H

#include <complex.h>

#ifndef CMPLX
#define CMPLX(re, im) __builtin_complex((double)(re), (double)(im))
#define CMPLXF(re, im) __builtin_complex((float)(re), (float)(im))
#endif

#endif
