/* Finds blocks in shared objects. Plugins stay loaded for the life of the process. */
#ifndef EB_PLUGINS_H
#define EB_PLUGINS_H

#include <echobeat/block.h>

typedef bool eb_plugin_visitor(const eb_block *block, const eb_changes *changes, const char *file,
                               eb_error *error);

/* Visits each block of each .so in the folders of a colon-separated path. */
bool eb_load_plugins(const char *search_path, eb_plugin_visitor *visit, eb_error *error);

#endif
