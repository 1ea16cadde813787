/* Every block there is: those built in, then those of the plugins on ECHOBEAT_PLUGIN_PATH. */
#ifndef ECHOBEAT_REGISTRY_H
#define ECHOBEAT_REGISTRY_H

#include <echobeat/block.h>

/* The blocks, ended by NULL. Returns NULL if a plugin cannot be loaded. */
const eb_block *const *eb_registry_list(eb_error *error);

const eb_block *eb_registry_find(const char *name, eb_error *error);

/* NULL if none of the block's parameters can change while it runs. */
const eb_changes *eb_registry_changes(const eb_block *block);
bool eb_param_can_change(const eb_block *block, const char *name);

size_t eb_port_count(const eb_port *ports);
size_t eb_param_count(const eb_param *params);

/* "real", "complex", "real or complex" or "events". */
const char *eb_type_name(eb_type type);

const char *eb_version(void);

#endif
