#include "flowgraphs/runtime/wording.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include <echobeat/registry.h>

#include "flowgraphs/runtime/graph_parts.h"

/* Settings and blocks that an option chooses without naming them. */
static const struct {
    const char *phrase, *option, *value;
} choices[] = {
    {"pattern=sub", "subscribe", ""},
    {"transmit=off", "no-transmit", ""},
    {"time_column=none", "time-column", " none"},
    {"iq_combine", "front-end", " iq"},
    {"xor_unfold", "front-end", " xor"},
    {"pulse_compressor", "front-end", " coded"},
    {"depth_window", "front-end", " mmode"},
    {"phase_unwrap", "front-end", " displacement"},
    {"eb_graph_run_fused", "fused", ""},
};

/* A parameter's name ends with its unit, and an option's does not. */
static const char *const units[] = {"", "_hz", "_s", "_m", "_mm", "_db"};

void eb_wording_add_option(eb_wording *wording, const char *name, const char *alias)
{
    if (!wording || wording->option_count == EB_MAX_WORDED)
        return;
    wording->options[wording->option_count].name = name;
    wording->options[wording->option_count++].alias = alias;
}

/* The count of routes, if there is none. */
static size_t find_route(const eb_wording *wording, const char *label, const char *parameter)
{
    size_t i = 0;
    while (i < wording->route_count && (strcmp(wording->routes[i].label, label) != 0 ||
                                        strcmp(wording->routes[i].parameter, parameter) != 0))
        i++;
    return i;
}

void eb_wording_add_route(eb_wording *wording, const char *option, const char *label,
                          const char *parameter)
{
    size_t i = wording && label ? find_route(wording, label, parameter) : EB_MAX_WORDED;
    if (i == EB_MAX_WORDED)
        return;
    wording->route_count += i == wording->route_count;
    (void)snprintf(wording->routes[i].label, sizeof wording->routes[i].label, "%s", label);
    wording->routes[i].parameter = parameter;
    wording->routes[i].option = option;
}

void eb_wording_add_blocks(eb_wording *wording, const eb_graph *graph)
{
    if (!wording)
        return;
    wording->block_count = graph->vertex_count;
    for (size_t i = 0; i < graph->vertex_count; i++) {
        memcpy(wording->blocks[i].label, graph->vertices[i].label, sizeof wording->blocks[i].label);
        wording->blocks[i].block = graph->vertices[i].block;
    }
}

static bool has_option(const eb_wording *wording, const char *name)
{
    for (size_t i = 0; i < wording->option_count; i++)
        if (strcmp(wording->options[i].name, name) == 0)
            return true;
    return false;
}

static const char *routed_option(const eb_wording *wording, const char *label, const char *name)
{
    size_t i = find_route(wording, label, name);
    return i < wording->route_count && has_option(wording, wording->routes[i].option)
               ? wording->routes[i].option
               : NULL;
}

static bool is_own_parameter(const eb_wording *wording, const char *label, const char *name)
{
    for (size_t i = 0; i < wording->block_count; i++) {
        const eb_param *params = wording->blocks[i].block->params;
        for (size_t k = 0; k < eb_param_count(params); k++)
            if (strcmp(wording->blocks[i].label, label) == 0 && strcmp(params[k].name, name) == 0)
                return true;
    }
    return false;
}

/* For a parameter of another block, such as the source's rate_hz. */
static const char *namesake_option(const eb_wording *wording, const char *name)
{
    for (size_t i = 0; i < wording->option_count; i++) {
        const char *letter = wording->options[i].name, *rest = name;
        while (*letter && *rest == (*letter == '-' ? '_' : *letter))
            letter++, rest++;
        for (size_t k = 0; !*letter && k < sizeof units / sizeof *units; k++)
            if (strcmp(rest, units[k]) == 0)
                return wording->options[i].name;
    }
    return NULL;
}

eb_worded eb_word_option(const eb_wording *wording, const char *name)
{
    for (size_t i = 0; wording && i < wording->option_count; i++)
        if (wording->options[i].alias && strcmp(wording->options[i].name, name) == 0)
            name = wording->options[i].alias;
    eb_worded out;
    bool is_flag = wording && wording->uses_flags;
    (void)snprintf(out.text, sizeof out.text, is_flag ? "--%s" : "`%s`", name);
    for (char *dash = out.text; !is_flag && (dash = strchr(dash, '-'));)
        *dash = '_';
    return out;
}

EB_PRINTF(2, 3) static void append(eb_worded *out, const char *format, ...)
{
    size_t used = strlen(out->text);
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(out->text + used, sizeof out->text - used, format, arguments);
    va_end(arguments);
}

/* False if the name is to stay as it is. */
static bool append_name(eb_worded *out, const eb_wording *wording, const char *label,
                        const char *name)
{
    const char *option = routed_option(wording, label, name), *value = "";
    if (!option && is_own_parameter(wording, label, name)) {
        /* Only where the command chose the blocks does its user need telling how to reach one. */
        if (!wording->uses_flags || !has_option(wording, "front-end"))
            return false;
        append(out, "--set %s.%s", label, name);
        return true;
    }
    for (size_t i = 0; !option && i < sizeof choices / sizeof *choices; i++) {
        if (strcmp(choices[i].phrase, name) == 0 && has_option(wording, choices[i].option)) {
            option = choices[i].option;
            value = choices[i].value;
        }
    }
    if (!option && !(option = namesake_option(wording, name)))
        return false;
    append(out, "%s%s", eb_word_option(wording, option).text, value);
    return true;
}

eb_worded eb_word_message(const eb_wording *wording, const char *label, const char *message)
{
    eb_worded out = {""};
    for (const char *open; wording && (open = strchr(message, '`'));) {
        size_t length = strspn(open + 1, "abcdefghijklmnopqrstuvwxyz0123456789_=");
        char name[EB_NAME_SIZE];
        (void)snprintf(name, sizeof name, "%.*s", (int)length, open + 1);
        append(&out, "%.*s", (int)(open - message), message);
        if (length && open[1 + length] == '`' && append_name(&out, wording, label, name)) {
            message = open + length + 2;
        } else {
            append(&out, "`");
            message = open + 1;
        }
    }
    append(&out, "%s", message);
    return out;
}

void eb_word_error(const eb_wording *wording, eb_error *error)
{
    eb_worded worded = eb_word_message(wording, error->block, error->message);
    memcpy(error->message, worded.text, sizeof error->message);
}
