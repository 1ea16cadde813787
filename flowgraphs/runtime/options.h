/* Options by name, as the command line or a caller of the library gave them. */
#ifndef EB_OPTIONS_H
#define EB_OPTIONS_H

#include <echobeat/analyze.h>
#include <echobeat/graph.h>

#include "flowgraphs/runtime/wording.h"

typedef struct {
    const eb_option *given;
    size_t count;
    eb_wording *wording; /* learns which option sets which parameter; may be NULL */
} eb_options;

/* An option that may be given. Lists of them end with a zeroed entry. */
typedef struct {
    const char *name;  /* without the dashes */
    const char *value; /* what the help calls its value; NULL for a switch */
    const char *help;
} eb_option_help;

#define EB_MAX_OPTION_LISTS 32

/* Tells the wording that the user has the options of these lists. */
void eb_options_offer(eb_wording *wording, const eb_option_help *const *lists, size_t count);

/* Finds an option in some lists, with _ standing for - in its name. The error names those there
 * are. */
const eb_option_help *eb_options_look_up(const eb_option_help *const *lists, size_t count,
                                         const char *name, eb_error *error);

/* An option's last value, "on" for a switch, or NULL if it was not given. */
const char *eb_options_value(const eb_options *options, const char *name);
const char *eb_options_value_or(const eb_options *options, const char *name, const char *otherwise);

/* The n-th value, from 0, of an option that may be repeated. */
const char *eb_options_nth(const eb_options *options, const char *name, size_t n);

/* Sets a block's parameter from an option, if given. A refusal names the option. */
void eb_options_forward(const eb_options *options, eb_graph *graph, const char *option,
                        const char *label, const char *parameter);

/* Applies each `set`, which is block.parameter=value. */
void eb_options_assign(const eb_options *options, eb_graph *graph);

#endif
