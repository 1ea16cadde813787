/* eb_error_set() for functions that take a format themselves. */
#ifndef EB_ERROR_LIST_H
#define EB_ERROR_LIST_H

#include <stdarg.h>

#include <echobeat/error.h>

bool eb_error_set_list(eb_error *error, eb_fault fault, const char *format, va_list arguments)
    EB_PRINTF(3, 0);

#endif
