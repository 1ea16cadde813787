#include "flowgraphs/cli/block_reference.h"

#include <math.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include <echobeat/registry.h>

void cli_print_reference_heading(void)
{
    printf("# Block reference\n\n"
           "Each block lists its ports, then its parameters as `name=default` with their ranges.\n"
           "One with † can [change while the block runs](command.md#changing-a-running-graph).\n"
           "`echobeat blocks NAME` shows one block, and `echobeat blocks --markdown` writes this "
           "page.\n");
}

static void print_ports(const char *direction, const eb_port *ports)
{
    for (size_t i = 0; i < eb_port_count(ports); i++) {
        printf("- **%s** ", direction);
        if (strcasecmp(ports[i].name, direction) != 0)
            printf("`%s` ", ports[i].name);
        printf("(%s%s): %s\n", eb_type_name(ports[i].type), ports[i].optional ? ", optional" : "",
               ports[i].help);
    }
}

/* As a user may type it: 40k for 40000. */
static void print_number(double value)
{
    static const char *const suffixes[] = {"", "k", "M", "G"};
    size_t step = 0;
    for (; step < 3 && value != 0 && fmod(value, 1000) == 0; step++)
        value /= 1000;
    printf("%.12g%s", value, suffixes[step]);
}

static bool name_gives_unit(const eb_param *param)
{
    const char *last_word = strrchr(param->name, '_');
    return last_word && strcasecmp(last_word + 1, param->unit) == 0;
}

static void print_values(const eb_param *param)
{
    if (param->type == EB_CHOICE) {
        printf(" (");
        for (const char *c = param->choices; *c; c++)
            printf(*c == '|' ? ", " : "%c", *c);
        printf(")");
    } else if (param->type == EB_NUMBER || param->type == EB_INTEGER) {
        printf(" (");
        print_number(param->min);
        printf(param->min < 0 ? " to " : "–");
        print_number(param->max);
        if (param->unit && !name_gives_unit(param))
            printf(" %s", param->unit);
        printf(")");
    }
}

static bool same_text(const char *a, const char *b)
{
    return a && b ? strcmp(a, b) == 0 : a == b;
}

static bool same_param(const eb_param *a, const eb_param *b)
{
    return same_text(a->name, b->name) && a->type == b->type && same_text(a->initial, b->initial) &&
           same_text(a->help, b->help) && same_text(a->unit, b->unit) && a->min == b->min &&
           a->max == b->max && same_text(a->choices, b->choices);
}

/* The first block in the list that has this very parameter. */
static const eb_block *first_with(const eb_block *block, const eb_param *param,
                                  const eb_block *const *page)
{
    for (; *page != block; page++)
        for (size_t i = 0; i < eb_param_count((*page)->params); i++)
            if (same_param(param, &(*page)->params[i]) &&
                eb_param_can_change(block, param->name) == eb_param_can_change(*page, param->name))
                return *page;
    return block;
}

/* A link in place of a single parameter would be no shorter than the parameter. */
static const eb_block *described_in(const eb_block *block, const eb_param *param,
                                    const eb_block *const *page)
{
    const eb_block *first = first_with(block, param, page);
    size_t shared = 0;
    for (size_t i = 0; i < eb_param_count(block->params); i++)
        shared += first_with(block, &block->params[i], page) == first;
    return shared > 1 ? first : block;
}

static void print_shared_params(const eb_block *block, const eb_block *other,
                                const eb_block *const *page)
{
    size_t count = 0;
    for (size_t i = 0; i < eb_param_count(block->params); i++)
        if (described_in(block, &block->params[i], page) == other)
            printf("%s`%s`", count++ ? ", " : "- ", block->params[i].name);
    if (count)
        printf(": see [%s](#%s)\n", other->name, other->name);
}

void cli_print_block_reference(const eb_block *block, const eb_block *const *page)
{
    printf("\n### %s\n%s\n", block->name, block->summary);
    print_ports("In", block->inputs);
    print_ports("Out", block->outputs);
    for (size_t i = 0; i < eb_param_count(block->params); i++) {
        const eb_param *param = &block->params[i];
        if (described_in(block, param, page) != block)
            continue;
        if (!param->initial)
            printf("- `%s`, required", param->name);
        else
            printf("- `%s%s%s`", param->name, *param->initial ? "=" : "", param->initial);
        if (eb_param_can_change(block, param->name))
            printf("†");
        print_values(param);
        printf(": %s\n", param->help);
    }
    for (const eb_block *const *other = page; *other != block; other++)
        print_shared_params(block, *other, page);
}
