#include "flowgraphs/cli/wiring/pipeline.h"

#include <string.h>

static bool holds_complex_samples(const cli_args *args)
{
    return cli_value_or(args, "sample-type", "")[0] == 'c' || strstr(args->operands[0], ".sigmf");
}

static bool analyze(const cli_args *args, eb_error *error)
{
    pipeline p;
    if (!pipeline_open(&p, args, false, error))
        return false;
    p.raw = pipeline_add_source(&p, args->operands[0], "source");
    p.radio = holds_complex_samples(args);
    pipeline_forward(&p, "rate", p.raw, "rate_hz");
    pipeline_forward(&p, "channels", p.raw, "channels");
    pipeline_forward(&p, "sample-type", p.raw, "sample_type");
    pipeline_forward(&p, "duration", p.raw, "duration_s");
    pipeline_wire_stages(&p, p.radio ? "iq" : "sonar");
    pipeline_wire_sinks(&p, cli_value_or(args, "format", "text"));
    return pipeline_run(&p, error);
}

CLI_VERB(analyze) = {
    .name = "analyze",
    .operands = "SOURCE",
    .summary = "Find the beats and breaths in a file, standard input (-) or a ZeroMQ endpoint",
    .examples = "  echobeat analyze echo.wav\n"
                "  echobeat analyze radar.csv --front-end iq --rate 2000 --format json\n"
                "  echobeat analyze volts.csv --front-end xor --method muhd --rate 200\n"
                "  echobeat analyze tcp://127.0.0.1:5555 --sample-type f32 --rate 192k\n",
    .min_operands = 1,
    .max_operands = 1,
    .options =
        (const cli_option[]){
            {"sample-type", "TYPE", "f32, cf32, s16, cs16 or cu8, for raw files, pipes and ZeroMQ"},
            {0},
        },
    .takes_pipeline_options = true,
    .run = analyze,
};
