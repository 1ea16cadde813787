/* Library code never prints, exits or aborts: it fills an eb_error and returns. */
#ifndef ECHOBEAT_ERROR_H
#define ECHOBEAT_ERROR_H

#include <stdbool.h>

#define EB_PRINTF(text, first) __attribute__((format(printf, text, first)))

/* The values are the command's exit statuses. */
typedef enum {
    EB_NO_FAULT = 0,
    EB_BAD_INPUT = 1, /* a recording, a device or a peer */
    EB_BAD_USAGE = 2, /* a name, a parameter or a connection */
} eb_fault;

/* Start it zeroed. It keeps the first error, which is the cause of any that follow. */
typedef struct {
    eb_fault fault;
    char block[64]; /* the label of the block at fault, or empty */
    char message[768];
} eb_error;

/* Records the cause and the cure. Returns false, so that a caller can return it. */
bool eb_error_set(eb_error *error, eb_fault fault, const char *format, ...) EB_PRINTF(3, 4);

#endif
