#include "flowgraphs/cli/block_reference.h"
#include "flowgraphs/cli/cli.h"

#include <string.h>

#include <echobeat/registry.h>

static void print_ports(const char *title, const eb_port *ports)
{
    for (size_t i = 0; i < eb_port_count(ports); i++) {
        if (i == 0)
            printf("\n%s:\n", title);
        printf("  %s (%s%s)\n      %s\n", ports[i].name, eb_type_name(ports[i].type),
               ports[i].optional ? ", optional" : "", ports[i].help);
    }
}

static void print_range(const eb_param *param)
{
    if (param->type == EB_CHOICE)
        for (const char *c = param->choices; *c; c++)
            printf(*c == '|' ? ", " : "%c", *c);
    else if (param->type == EB_FLAG)
        printf("on, off");
    else if (param->type == EB_TEXT)
        printf("text");
    else
        printf("%.12g to %.12g%s%s", param->min, param->max, param->unit ? " " : "",
               param->unit ? param->unit : "");
}

static void print_block(const eb_block *block)
{
    printf("%s: %s\n", block->name, block->summary);
    print_ports("Inputs", block->inputs);
    print_ports("Outputs", block->outputs);
    for (size_t i = 0; i < eb_param_count(block->params); i++) {
        const eb_param *param = &block->params[i];
        printf("%s  %s=%s (", i ? "" : "\nParameters:\n", param->name,
               param->initial ? param->initial : "REQUIRED");
        print_range(param);
        printf("%s)\n      %s\n",
               eb_param_can_change(block, param->name) ? "; can change while it runs" : "",
               param->help);
    }
}

static void print_category(const eb_block *const *blocks, const char *category, bool markdown)
{
    bool titled = false;
    for (size_t i = 0; blocks[i]; i++) {
        if (strcmp(blocks[i]->category, category) != 0)
            continue;
        if (!titled)
            printf(markdown ? "\n## %s\n" : "%s\n", category);
        titled = true;
        if (markdown)
            cli_print_block_reference(blocks[i], blocks);
        else
            printf("  %-22s %s\n", blocks[i]->name, blocks[i]->summary);
    }
}

/* Our categories in the order of the signal's flow, and then any that plugins bring. */
static void print_all(const eb_block *const *blocks, bool markdown)
{
    static const char *const ours[] = {"sources", "demod", "filters", "detect", "vitals", "sinks"};
    const size_t our_count = sizeof ours / sizeof *ours;
    if (markdown)
        cli_print_reference_heading();
    for (size_t i = 0; i < our_count; i++)
        print_category(blocks, ours[i], markdown);
    for (size_t b = 0; blocks[b]; b++) {
        bool printed = false;
        for (size_t i = 0; i < our_count + b; i++)
            printed |= !strcmp(blocks[b]->category,
                               i < our_count ? ours[i] : blocks[i - our_count]->category);
        if (!printed)
            print_category(blocks, blocks[b]->category, markdown);
    }
}

static bool list_blocks(const cli_args *args, eb_error *error)
{
    bool markdown = cli_value(args, "markdown");
    if (args->operand_count) {
        const eb_block *block = eb_registry_find(args->operands[0], error);
        if (block && markdown)
            cli_print_block_reference(block, (const eb_block *const[]){block, NULL});
        else if (block)
            print_block(block);
        return block;
    }
    const eb_block *const *blocks = eb_registry_list(error);
    if (blocks)
        print_all(blocks, markdown);
    return blocks;
}

CLI_VERB(blocks) = {
    .name = "blocks",
    .operands = "[NAME]",
    .summary = "List the blocks, or describe one",
    .examples = "  echobeat blocks\n"
                "  echobeat blocks quadrature_demod\n",
    .max_operands = 1,
    .options = (const cli_option[]){{"markdown", NULL, "print the reference in Markdown"}, {0}},
    .run = list_blocks,
};
