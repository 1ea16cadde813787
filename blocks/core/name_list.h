/* Builds the "a, b, c" that a message offers as the cure for an unknown name. */
#ifndef EB_NAME_LIST_H
#define EB_NAME_LIST_H

#include <stdio.h>
#include <string.h>

typedef struct {
    char text[512];
} eb_name_list;

static inline void eb_name_list_add(eb_name_list *list, const char *name)
{
    size_t used = strlen(list->text);
    (void)snprintf(list->text + used, sizeof list->text - used, "%s%s", used ? ", " : "", name);
}

#endif
