/* Each block stands a column after its last sender, as near as it can to its senders' height, at a
 * place where the wires into it pass behind no other block.
 *
 * Companion sizes a block by its text, so the sizes here are generous estimates for its 8-point
 * font. */
#include "flowgraphs/runtime/grc/layout.h"

#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include <echobeat/registry.h>

enum {
    GRID = 8,
    TOP = 136, /* under the Options block and a row of variables */
    CHARACTER_WIDTH = 7,
    LINE_HEIGHT = 16,
    PORT_PITCH = 32,
    COLUMN_GAP = 48,
    ROW_GAP = 32,
    WIRE_GAP = 12,
    SHOWN_CHARACTERS = 30, /* Companion cuts a longer line short */
    SEARCH_PIXELS = 640,
    CROSSING_COST = 2000
};

bool eb_is_changed(const eb_vertex *vertex, const eb_param *param)
{
    return !param->initial ||
           strcmp(eb_settings_text(vertex->settings, param->name), param->initial) != 0;
}

static int larger(int a, int b)
{
    return a > b ? a : b;
}

static int on_grid(int pixels)
{
    return (pixels + GRID - 1) / GRID * GRID;
}

static int ports_width(const eb_port *ports)
{
    int width = 0;
    for (size_t i = 0; i < eb_port_count(ports); i++)
        width = larger(width, (int)strlen(ports[i].name) * CHARACTER_WIDTH + GRID);
    return on_grid(width);
}

static eb_box measure(const eb_vertex *vertex)
{
    const eb_block *block = vertex->block;
    int characters = (int)strlen(block->name) + 2, lines = 1;
    for (size_t i = 0; i < eb_param_count(block->params); i++) {
        const eb_param *param = &block->params[i];
        if (!eb_is_changed(vertex, param))
            continue;
        size_t label = strlen(param->name) + 4;
        size_t line = label + strlen(eb_settings_text(vertex->settings, param->name));
        characters = larger(characters, line < SHOWN_CHARACTERS ? (int)line : SHOWN_CHARACTERS);
        characters = larger(characters, (int)label + 3);
        lines++;
    }
    int ports = larger((int)eb_port_count(block->inputs), (int)eb_port_count(block->outputs));
    return (eb_box){.width = on_grid(characters * CHARACTER_WIDTH + GRID),
                    .height = larger(lines * LINE_HEIGHT + GRID, ports * PORT_PITCH),
                    .left_ports = ports_width(block->inputs),
                    .right_ports = ports_width(block->outputs)};
}

static void assign_columns(eb_box *boxes, const eb_graph *graph)
{
    for (bool moved = true; moved;) {
        moved = false;
        for (const eb_edge *e = graph->edges; e < graph->edges + graph->edge_count; e++) {
            if (boxes[e->to].column <= boxes[e->from].column) {
                boxes[e->to].column = boxes[e->from].column + 1;
                moved = true;
            }
        }
    }
}

static int port_y(const eb_box *box, const eb_port *ports, size_t port)
{
    return box->y + box->height / 2 +
           (2 * (int)port + 1 - (int)eb_port_count(ports)) * PORT_PITCH / 2;
}

/* Companion draws a cubic curve whose control points lie 50 pixels out from the ports. */
static bool passes_behind(const eb_box *box, double x0, double y0, double x1, double y1)
{
    int steps = (int)((x1 - x0 + fabs(y1 - y0)) / (2 * GRID)) + 1;
    for (int step = 0; step <= steps; step++) {
        double t = (double)step / steps, u = 1 - t;
        double late = 3 * u * t * t + t * t * t;
        double x = x0 + (x1 - x0) * late + 150 * u * t * (u - t), y = y0 + (y1 - y0) * late;
        if (x > box->x - box->left_ports && x < box->x + box->width + box->right_ports &&
            y > box->y - WIRE_GAP && y < box->y + box->height + WIRE_GAP)
            return true;
    }
    return false;
}

/* How badly one wire runs, with the blocks where they now stand. */
static long wire_cost(const eb_box *boxes, const eb_graph *graph, const eb_edge *e)
{
    const eb_box *from = &boxes[e->from], *to = &boxes[e->to];
    int x0 = from->x + from->width + from->right_ports, x1 = to->x - to->left_ports;
    int y0 = port_y(from, graph->vertices[e->from].block->outputs, e->from_port);
    int y1 = port_y(to, graph->vertices[e->to].block->inputs, e->to_port);
    long cost = abs(y1 - y0);
    for (const eb_box *box = boxes; box < boxes + graph->vertex_count; box++)
        if (box->column > from->column && box->column < to->column &&
            passes_behind(box, x0, y0, x1, y1))
            cost += CROSSING_COST;
    return cost;
}

static bool is_vacant(const eb_box *boxes, const eb_graph *graph, const eb_box *box)
{
    for (const eb_box *other = boxes; other < boxes + graph->vertex_count; other++)
        if (other != box && other->y && other->column == box->column &&
            other->y < box->y + box->height + ROW_GAP &&
            box->y < other->y + other->height + ROW_GAP)
            return false;
    return box->y >= TOP;
}

/* The cost of the wires that a block's place bears on, among the blocks placed so far. */
static long place_cost(const eb_box *boxes, const eb_graph *graph, size_t v)
{
    long cost = 0;
    for (const eb_edge *e = graph->edges; e < graph->edges + graph->edge_count; e++) {
        bool spans =
            boxes[e->from].column < boxes[v].column && boxes[v].column < boxes[e->to].column;
        if (boxes[e->from].y && boxes[e->to].y && (e->from == v || e->to == v || spans))
            cost += wire_cost(boxes, graph, e);
    }
    return cost;
}

static void place(eb_box *boxes, const eb_graph *graph, size_t v, int reach)
{
    eb_box *box = &boxes[v];
    int lowest = TOP, best_y = box->y;
    for (const eb_box *other = boxes; other < boxes + graph->vertex_count; other++)
        if (other != box && other->y && other->column == box->column)
            lowest = larger(lowest, other->y + other->height + ROW_GAP);
    if (!box->y)
        best_y = box->y = lowest;
    long best = place_cost(boxes, graph, v);
    for (box->y = TOP; box->y < TOP + reach; box->y += GRID) {
        long cost = is_vacant(boxes, graph, box) ? place_cost(boxes, graph, v) : LONG_MAX;
        if (cost < best) {
            best = cost;
            best_y = box->y;
        }
    }
    box->y = best_y;
}

/* Returns where the next column starts. */
static int align_column(eb_box *boxes, size_t count, size_t column, int start)
{
    int x = start, end = start;
    for (size_t v = 0; v < count; v++)
        if (boxes[v].column == column)
            x = larger(x, start + boxes[v].left_ports);
    for (size_t v = 0; v < count; v++) {
        if (boxes[v].column == column) {
            boxes[v].x = x;
            end = larger(end, x + boxes[v].width + boxes[v].right_ports + COLUMN_GAP);
        }
    }
    return end;
}

void eb_lay_out(eb_box *boxes, const eb_graph *graph)
{
    size_t count = graph->vertex_count;
    for (size_t v = 0; v < count; v++)
        boxes[v] = measure(&graph->vertices[v]);
    assign_columns(boxes, graph);
    int start = GRID;
    for (size_t column = 0; column < count; column++)
        start = align_column(boxes, count, column, start);

    /* Later rounds move blocks off the wires that were not yet known. A graph too large for anyone
     * to look at is only stacked. */
    bool is_small = count <= 48 && graph->edge_count <= 96;
    for (int round = 0; round < (is_small ? 4 : 1); round++)
        for (size_t column = 0; column < count; column++)
            for (size_t v = 0; v < count; v++)
                if (boxes[v].column == column)
                    place(boxes, graph, v, is_small ? SEARCH_PIXELS : 0);
}
