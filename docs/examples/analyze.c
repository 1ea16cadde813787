/* Prints a recording's rate and beats: cc analyze.c $(pkg-config --cflags --libs echobeat) */
#include <echobeat/analyze.h>
#include <stdio.h>

int main(int argc, char **argv)
{
    eb_error error = {0};
    eb_option options[] = {{"method", "track"}, {0}};
    eb_analysis *result = eb_analyze(argc > 1 ? argv[1] : "-", options, &error);
    if (!result) {
        (void)fprintf(stderr, "%s\n", error.message);
        return (int)error.fault;
    }
    printf("%.6f bpm\n", eb_analysis_number(result, "heart_rate_bpm"));
    for (const eb_event *event; (event = eb_analysis_next_event(result));)
        if (event->type == EB_BEAT)
            printf("%.6f\n", event->t_s);
    eb_analysis_destroy(result);
    return 0;
}
