/* The values of one block's parameters, checked against its descriptor as they are set. */
#ifndef ECHOBEAT_SETTINGS_H
#define ECHOBEAT_SETTINGS_H

#include <echobeat/block.h>

typedef struct eb_settings eb_settings;

/* Starts with the defaults. NULL if memory ran out. */
eb_settings *eb_settings_create(const eb_block *block);
void eb_settings_destroy(eb_settings *settings);

const eb_block *eb_settings_block(const eb_settings *settings);

/* Refuses an unknown name or a value that is out of range, naming the parameter. */
bool eb_settings_set(eb_settings *settings, const char *name, const char *value, eb_error *error);

/* The value as typed, else the default. NULL for an unknown name or a missing required value. */
const char *eb_settings_text(const eb_settings *settings, const char *name);

/* A number, a flag as 0 or 1, or a choice's place. NaN for "auto" or an unknown name. */
double eb_settings_number(const eb_settings *settings, const char *name);

/* Refuses if a required parameter has no value. */
bool eb_settings_complete(const eb_settings *settings, eb_error *error);

/* Reads a finite decimal number with an optional k, M or G, the same in every locale. */
bool eb_parse_number(double *number, const char *text);

#endif
