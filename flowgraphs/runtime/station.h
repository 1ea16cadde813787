/* The inside of the threaded scheduler. threaded.c sets a run up and ends it; station.c is what
 * each block's thread does in between. */
#ifndef EB_STATION_H
#define EB_STATION_H

#include <pthread.h>
#include <semaphore.h>
#include <stdatomic.h>

#include "flowgraphs/runtime/graph_parts.h"
#include "flowgraphs/runtime/inproc.h"

typedef struct {
    const eb_graph *graph;
    eb_graph_hooks hooks;
    void *context;
    eb_inproc pipes[EB_MAX_CONNECTIONS]; /* one for each edge */
    eb_node *nodes[EB_MAX_BLOCKS];       /* one for each vertex */
    size_t source_count;

    sem_t next_may_start;
    pthread_mutex_t starting; /* held until every block has started, to keep the sources back */

    pthread_mutex_t error_lock;
    eb_error *error;
    atomic_bool cut_short; /* the sources end, and all is flushed */
    atomic_bool failed;    /* every thread leaves, and nothing is flushed */
} eb_threaded_run;

typedef struct {
    eb_threaded_run *run;
    size_t index;
    eb_node *node;
    eb_error error;
    pthread_t thread;
    bool has_started;
    size_t item_sizes[EB_MAX_PORTS]; /* of the outputs */
    size_t allowed_backlog;
} eb_station;

/* Creates the node of a station whose `run` and `index` are set. */
bool eb_station_open(eb_station *station);

/* A thread's function, given a station. Posts `next_may_start` once. */
void *eb_station_run(void *user);

/* Records the run's first error and makes every thread return. */
void eb_threaded_run_fail(eb_threaded_run *run, const eb_error *error);

#endif
