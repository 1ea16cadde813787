/* How `analyze` and `listen` choose and wire blocks: source, front end, method, vitals, sinks.
 *
 * A front end turns the source's signal into the streams below, and a method turns those into
 * beats. Each is one file here. Neither knows the other, so any pair works if the streams fit.
 */
#ifndef CLI_PIPELINE_H
#define CLI_PIPELINE_H

#include "flowgraphs/cli/cli.h"

/* Streams are named "label.port", and are NULL where the pipeline has none. */
typedef struct {
    eb_graph *graph;
    const cli_args *args;
    bool live;
    bool radio;              /* the source gives complex samples of a radio carrier */
    const char *lookahead_s; /* from a beat to its report, over all stages together */

    const char *raw;          /* the source's signal */
    const char *baseband;     /* complex, a channel for each receiver */
    const char *displacement; /* toward the sensor, a channel for each receiver or one for all */
    const char *volts;        /* the outputs of XOR gates, 0 to 5 V */
    const char *activity;     /* from presence_detector; pipeline_activity() adds it on demand */
    const char *events;       /* connect events here, and every sink gets them */
    bool has_breaths;         /* the method finds breaths in its own way */
} pipeline;

typedef struct {
    const char *name;
    const char *summary;
    const cli_option *options; /* those that only this stage reads, or NULL */
    void (*wire)(pipeline *p);
} pipeline_stage;

/* Register a stage. The build finds them at the start of a line. */
#define CLI_FRONT_END(name) const pipeline_stage cli_##name##_front_end
#define CLI_METHOD(name) const pipeline_stage cli_##name##_method

/* Adds a block, labelled with its name, and connects `from` to it unless that is NULL. */
const char *pipeline_add(pipeline *p, const char *block_name, const char *from);

/* cli_forward() on the pipeline's graph. */
void pipeline_forward(pipeline *p, const char *option, const char *label, const char *parameter);

/* Refuses a choice of options that cannot work, as bad usage. */
void pipeline_refuse(pipeline *p, const char *format, ...) EB_PRINTF(2, 3);

/* Adds a source for a file, - or a ZeroMQ endpoint, and returns its label. */
const char *pipeline_add_source(pipeline *p, const char *source, const char *label);

/* Adds phase_demod after `baseband` and sets `displacement`. */
void pipeline_add_phase(pipeline *p);

/* The stream that says whether somebody is there, and still. */
const char *pipeline_activity(pipeline *p);

/* Adds the finding of breaths and apneas in `displacement`. */
void pipeline_add_breaths(pipeline *p);

/* Starts an empty pipeline. The verb then adds a source and sets `raw`. */
bool pipeline_open(pipeline *p, const cli_args *args, bool live, eb_error *error);

/* Wires the front end, the method and the vitals. */
void pipeline_wire_stages(pipeline *p, const char *default_front_end);

/* Wires the sinks that the options ask for. A NULL format leaves standard output to the verb. */
void pipeline_wire_sinks(pipeline *p, const char *format);

/* Applies --set and --save-flowgraph, runs the graph and destroys it. */
bool pipeline_run(pipeline *p, eb_error *error);

/* Fills `lists` with the shared options and those of every stage, and returns how many. */
size_t pipeline_options(const cli_option **lists);
void pipeline_print_stages(void);
extern const cli_option pipeline_source_options[], pipeline_sink_options[];

#endif
