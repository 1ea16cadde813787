/* A message names a parameter in backticks: "Check `rate_hz`". That suits Companion and plugins as
 * it stands. A host whose user sets parameters through options words it again: "Check --rate". */
#ifndef EB_WORDING_H
#define EB_WORDING_H

#include <echobeat/graph.h>

#define EB_MAX_WORDED 128

/* Start it zeroed. It is filled while a graph is wired, and outlives the graph. It copies labels,
 * and borrows all other text. */
typedef struct {
    bool uses_flags; /* --front-end, as the command has it; else `front_end` */

    struct {
        const char *name, *alias; /* the alias is what the user calls it, if not its name */
    } options[EB_MAX_WORDED];
    size_t option_count;

    struct {
        char label[64];
        const char *parameter, *option;
    } routes[EB_MAX_WORDED];
    size_t route_count;

    struct {
        char label[64];
        const eb_block *block;
    } blocks[EB_MAX_BLOCKS];
    size_t block_count;
} eb_wording;

/* Each of these takes a NULL wording too, which changes no message. */

/* The user has this option. `alias` may be NULL. */
void eb_wording_add_option(eb_wording *wording, const char *name, const char *alias);

/* This option sets that parameter of that block. It replaces an earlier route to there. */
void eb_wording_add_route(eb_wording *wording, const char *option, const char *label,
                          const char *parameter);

/* These are the graph's blocks, so that a parameter with no route is not taken for an option. */
void eb_wording_add_blocks(eb_wording *wording, const eb_graph *graph);

typedef struct {
    char text[sizeof((eb_error *)0)->message];
} eb_worded;

/* An option, as the user writes it. */
eb_worded eb_word_option(const eb_wording *wording, const char *name);

/* `label` is that of the block that spoke, or empty. */
eb_worded eb_word_message(const eb_wording *wording, const char *label, const char *message);
void eb_word_error(const eb_wording *wording, eb_error *error);

#endif
