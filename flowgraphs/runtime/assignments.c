/* A run's "label.parameter=value", which may name a block inside the graph's vital_signs. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <echobeat/registry.h>

#include "flowgraphs/runtime/graph_parts.h"

static const eb_vertex *only_composite(const eb_graph *graph)
{
    const eb_vertex *found = NULL;
    for (const eb_vertex *v = graph->vertices; v < graph->vertices + graph->vertex_count; v++) {
        if (strcmp(v->block->name, "vital_signs") != 0)
            continue;
        if (found)
            return NULL;
        found = v;
    }
    return found;
}

/* The blocks inside are labelled with their names. Which are there is known only once it starts. */
static bool is_for_inside(eb_graph *graph, const char *assignment)
{
    char label[EB_NAME_SIZE];
    (void)snprintf(label, sizeof label, "%.*s", (int)strcspn(assignment, "."), assignment);
    return only_composite(graph) && !eb_graph_find(graph, label) &&
           eb_registry_find(label, &(eb_error){0});
}

static void pass_inside(eb_graph *graph, const char *assignment)
{
    const eb_vertex *composite = only_composite(graph);
    const char *before = eb_settings_text(composite->settings, "settings");
    char name[EB_NAME_SIZE], *settings;
    if (!eb_split_assignment(name, assignment, &graph->error))
        return;
    if (strpbrk(assignment, " \t\n")) {
        eb_error_set(&graph->error, EB_BAD_USAGE, "write '%s' without spaces", assignment);
    } else if (asprintf(&settings, "%s%s%s", before, *before ? " " : "", assignment) < 0) {
        eb_error_set(&graph->error, EB_BAD_INPUT, "out of memory");
    } else {
        eb_graph_set(graph, composite->label, "settings", settings);
        free(settings);
    }
}

void eb_graph_assign_all(eb_graph *graph, const char *const *assignments, size_t count)
{
    /* The graph's own come first, since one of them may replace `settings`. */
    for (size_t i = 0; i < count; i++)
        if (!is_for_inside(graph, assignments[i]))
            eb_graph_assign(graph, assignments[i]);
    for (size_t i = 0; i < count; i++)
        if (is_for_inside(graph, assignments[i]))
            pass_inside(graph, assignments[i]);
}
