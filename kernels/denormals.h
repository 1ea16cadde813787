/* Filters that decay into denormal numbers run many times slower, so blocks run with them off. */
#ifndef EB_DENORMALS_H
#define EB_DENORMALS_H

#include <stdint.h>

typedef uint64_t eb_float_mode;

#if defined(__SSE2__)
#include <xmmintrin.h>

static inline void eb_restore_float_mode(eb_float_mode mode)
{
    _mm_setcsr((unsigned)mode);
}

static inline eb_float_mode eb_flush_denormals(void)
{
    const unsigned flush_to_zero = 0x8000, denormals_are_zero = 0x0040;
    eb_float_mode mode = _mm_getcsr();
    eb_restore_float_mode(mode | flush_to_zero | denormals_are_zero);
    return mode;
}

#elif defined(__aarch64__)

static inline void eb_restore_float_mode(eb_float_mode mode)
{
    __asm__ volatile("msr fpcr, %0" : : "r"(mode) : "memory");
}

static inline eb_float_mode eb_flush_denormals(void)
{
    const eb_float_mode flush_to_zero = 1U << 24;
    eb_float_mode mode;
    __asm__ volatile("mrs %0, fpcr" : "=r"(mode));
    eb_restore_float_mode(mode | flush_to_zero);
    return mode;
}

#else

static inline void eb_restore_float_mode(eb_float_mode mode)
{
    (void)mode;
}

static inline eb_float_mode eb_flush_denormals(void)
{
    return 0;
}

#endif
#endif
