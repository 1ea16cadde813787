#include "flowgraphs/runtime/options.h"

#include <stdio.h>
#include <string.h>

#include "blocks/core/name_list.h"
#include "flowgraphs/runtime/graph_parts.h"

static bool is_spelling_of(const char *typed, const char *name)
{
    while (*name && (*typed == *name || (*typed == '_' && *name == '-')))
        typed++, name++;
    return !*typed && !*name;
}

void eb_options_offer(eb_wording *wording, const eb_option_help *const *lists, size_t count)
{
    for (size_t i = 0; i < count; i++)
        for (const eb_option_help *option = lists[i]; option && option->name; option++)
            eb_wording_add_option(wording, option->name, NULL);
}

const eb_option_help *eb_options_look_up(const eb_option_help *const *lists, size_t count,
                                         const char *name, eb_error *error)
{
    eb_name_list known = {0};
    for (size_t i = 0; i < count; i++) {
        for (const eb_option_help *option = lists[i]; option && option->name; option++) {
            if (is_spelling_of(name, option->name))
                return option;
            eb_name_list_add(&known, option->name);
        }
    }
    for (char *dash = known.text; (dash = strchr(dash, '-'));)
        *dash = '_';
    eb_error_set(error, EB_BAD_USAGE, "there is no option '%.64s' here; there are %s", name,
                 known.text);
    return NULL;
}

const char *eb_options_nth(const eb_options *options, const char *name, size_t n)
{
    for (size_t i = 0; i < options->count; i++)
        if (strcmp(options->given[i].name, name) == 0 && n-- == 0)
            return options->given[i].value;
    return NULL;
}

const char *eb_options_value_or(const eb_options *options, const char *name, const char *otherwise)
{
    for (size_t i = options->count; i-- > 0;)
        if (strcmp(options->given[i].name, name) == 0)
            return options->given[i].value;
    return otherwise;
}

const char *eb_options_value(const eb_options *options, const char *name)
{
    return eb_options_value_or(options, name, NULL);
}

void eb_options_forward(const eb_options *options, eb_graph *graph, const char *option,
                        const char *label, const char *parameter)
{
    if (graph->error.fault)
        return;
    eb_wording_add_route(options->wording, option, label, parameter);
    eb_graph_set(graph, label, parameter, eb_options_value(options, option));
    if (graph->error.fault)
        (void)snprintf(graph->error.block, sizeof graph->error.block, "%.63s",
                       eb_word_option(options->wording, option).text);
}

void eb_options_assign(const eb_options *options, eb_graph *graph)
{
    eb_wording_add_blocks(options->wording, graph);
    for (size_t i = 0; eb_options_nth(options, "set", i); i++)
        eb_graph_assign(graph, eb_options_nth(options, "set", i));
}
