/* The units that a file states for its channels. */
#ifndef EB_UNITS_H
#define EB_UNITS_H

#include "blocks/formats/recording.h"

/* Whether the text is a unit of voltage, current, length or angle, such as "mV" or "[Volts]". */
bool eb_is_unit(const char *text, size_t length);

/* Where the unit starts in a name such as "I (mV)" or "I_mV", or the name's end if it has none. */
const char *eb_unit_in_name(const char *name);

/* Takes a unit for each chosen channel, perhaps empty. Channels that measure one quantity in
 * different units are scaled to one, and the stream gets a unit that all share. */
bool eb_apply_units(eb_recording *recording, eb_name *units);

#endif
