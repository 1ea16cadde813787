#include "blocks/core/error_list.h"

#include <stdio.h>

bool eb_error_set_list(eb_error *error, eb_fault fault, const char *format, va_list arguments)
{
    if (error->fault == EB_NO_FAULT) {
        error->fault = fault;
        (void)vsnprintf(error->message, sizeof error->message, format, arguments);
    }
    return false;
}

bool eb_error_set(eb_error *error, eb_fault fault, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    eb_error_set_list(error, fault, format, arguments);
    va_end(arguments);
    return false;
}
