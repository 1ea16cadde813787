/* Keeps a short hole in a signal at DC from spoiling every output whose filter reaches it. The last
 * sample is held over the hole, and only the outputs that lie in it are marked as lost. */
#ifndef EB_HOLE_FILLER_H
#define EB_HOLE_FILLER_H

#include <complex.h>

#include <echobeat/block.h>

typedef struct eb_hole_filler eb_hole_filler;

/* For complex input. Output m belongs to input m * factor, and the first to come is `lead`. The
 * host owns the memory, and NULL has failed the block. */
eb_hole_filler *eb_hole_filler_create(eb_host *host, const eb_stream *in, size_t factor,
                                      size_t lead);

/* Returns the frames or a filled copy, valid until the next call. A long hole stays NaN. */
const float *eb_hole_filler_fill(eb_hole_filler *filler, const float *frames, size_t count);

/* For frames that go by without it. */
void eb_hole_filler_skip(eb_hole_filler *filler, uint64_t count);

void eb_hole_filler_mark(eb_hole_filler *filler, float complex *outputs, size_t count);

#endif
