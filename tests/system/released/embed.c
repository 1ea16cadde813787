/* Prints the beats in a recording: cc embed.c $(pkg-config --cflags --libs echobeat) */
#include <echobeat/graph.h>
#include <stdio.h>

static eb_status print_beats(void *state, eb_host *host, const eb_span *in)
{
    (void)state, (void)host;
    const eb_event *events = in[0].items;
    for (size_t i = 0; i < in[0].count; i++)
        if (events[i].type == EB_BEAT)
            printf("%.6f\n", events[i].t_s);
    return EB_OK;
}

static const eb_port inputs[] = {{.name = "events", .type = EB_EVENTS, .help = "beats"}, {0}};
static const eb_block printer = {.name = "printer", .inputs = inputs, .work = print_beats};

int main(int argc, char **argv)
{
    eb_graph *graph = eb_graph_create();
    if (!graph)
        return 1;
    eb_graph_parse_chain(graph, "file_source ! quadrature_demod ! phase_demod ! gaussian_bandpass"
                                " ! channel_scorer ! peak_picker");
    eb_graph_set(graph, "file_source", "path", argc > 1 ? argv[1] : "-");
    eb_graph_connect(graph, "peak_picker", eb_graph_add_block(graph, &printer, NULL));
    eb_error error = {0};
    if (!eb_graph_run_fused(graph, NULL, &error))
        (void)fprintf(stderr, "%s\n", error.message);
    eb_graph_destroy(graph);
    return (int)error.fault;
}
