/* Chains: a graph as one line of text.
 *
 *     file_source path="my file.wav" ! quadrature_demod name=demod ! phase_demod ! ... ;
 *     demod.events ! vital_rates.
 *
 * `!` connects and `;` starts another branch. A word with a dot refers to a block already there.
 */
#include "flowgraphs/runtime/graph_parts.h"

#include <stdlib.h>
#include <string.h>

enum {
    MAX_CHAIN_BYTES = 1 << 20,
    MAX_WORDS = 128,
    MAX_END_BYTES = 160
};

/* What stands between two separators. */
typedef struct {
    char *words[MAX_WORDS];
    size_t count;
    char separator; /* the one that follows: '!', ';' or the end */
} element;

static const char spaces[] = " \t\r\n";

/* Copies one word to `*store` without its quotes. */
static bool read_word(char **store, const char **text, eb_error *error)
{
    const char *start = *text;
    char quote = '\0';
    for (; **text && (quote || !strchr(" \t\r\n!;", **text)); (*text)++) {
        if (**text == quote)
            quote = '\0';
        else if (!quote && (**text == '"' || **text == '\''))
            quote = **text;
        else
            *(*store)++ = **text;
    }
    *(*store)++ = '\0';
    return !quote || eb_error_set(error, EB_BAD_USAGE, "the chain lacks a closing %c in: %.80s",
                                  quote, start);
}

static bool read_element(element *out, char *store, const char **text, eb_error *error)
{
    out->count = 0;
    for (*text += strspn(*text, spaces); !strchr("!;", **text); *text += strspn(*text, spaces)) {
        if (out->count == MAX_WORDS)
            return eb_error_set(error, EB_BAD_USAGE, "a block takes at most %d settings",
                                MAX_WORDS - 1);
        out->words[out->count++] = store;
        if (!read_word(&store, text, error))
            return false;
    }
    out->separator = **text;
    *text += **text != '\0';
    return true;
}

static const char *add_block(eb_graph *graph, const element *block)
{
    const char *label = NULL;
    for (size_t i = 1; i < block->count; i++)
        if (strncmp(block->words[i], "name=", 5) == 0)
            label = block->words[i] + 5;
    label = eb_graph_add(graph, block->words[0], label);
    for (size_t i = 1; i < block->count; i++) {
        char *equals = strchr(block->words[i], '=');
        if (!equals) {
            eb_error_set(&graph->error, EB_BAD_USAGE,
                         "'%s' after %s is not parameter=value. Put ! between blocks, and quotes "
                         "around a value with spaces",
                         block->words[i], block->words[0]);
            break;
        }
        *equals = '\0';
        if (strcmp(block->words[i], "name") != 0)
            eb_graph_set(graph, label, block->words[i], equals + 1);
    }
    return label;
}

/* Returns the element as an end for eb_graph_connect(). */
static const char *place(eb_graph *graph, const element *item)
{
    char *dot = strchr(item->words[0], '.');
    if (!dot || strchr(item->words[0], '='))
        return add_block(graph, item);
    if (item->count > 1)
        eb_error_set(&graph->error, EB_BAD_USAGE,
                     "%s refers to an earlier block, and takes no settings. Put ! or ; after it",
                     item->words[0]);
    if (!dot[1])
        *dot = '\0';
    return item->words[0];
}

static void parse(eb_graph *graph, char *store, const char *text)
{
    char previous[MAX_END_BYTES] = "";
    bool joined = false;
    element item = {0};
    while (!graph->error.fault && read_element(&item, store, &text, &graph->error)) {
        if (item.count) {
            const char *end = place(graph, &item);
            if (joined)
                eb_graph_connect(graph, previous, end);
            else if (item.separator != '!' && end == item.words[0])
                eb_error_set(&graph->error, EB_BAD_USAGE,
                             "'%s' is not a block, a chain or a .grc file", end);
            strncpy(previous, end, sizeof previous - 1);
        } else if (joined || item.separator == '!') {
            eb_error_set(&graph->error, EB_BAD_USAGE, "each ! needs a block on both sides");
        }
        if (!item.separator)
            break;
        joined = item.separator == '!';
    }
}

void eb_graph_parse_chain(eb_graph *graph, const char *chain)
{
    size_t length = strlen(chain);
    if (length > MAX_CHAIN_BYTES) {
        eb_error_set(&graph->error, EB_BAD_USAGE, "a chain may be at most %d bytes long",
                     MAX_CHAIN_BYTES);
        return;
    }
    char *store = malloc(length + 1);
    if (store)
        parse(graph, store, chain);
    else
        eb_error_set(&graph->error, EB_BAD_INPUT, "out of memory");
    free(store);
}
