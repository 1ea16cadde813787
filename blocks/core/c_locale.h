/* The "C" locale, for numbers in text: a program that embeds the library may have set another. */
#ifndef EB_C_LOCALE_H
#define EB_C_LOCALE_H

#include <locale.h>

/* For strtod_l() and uselocale(). It is never freed. */
locale_t eb_c_locale(void);

#endif
