# Writes OUTPUT with a line ENTRY(name) for each line `MACRO(name) = ` in the files of SOURCES.
# That is how blocks, verbs and stages register themselves with one line in their own file.
set(names)
foreach(source IN LISTS SOURCES)
    file(STRINGS "${source}" lines REGEX "^${MACRO}\\([a-z0-9_]+\\) =")
    string(REGEX MATCHALL "${MACRO}\\([a-z0-9_]+\\)" found "${lines}")
    list(APPEND names ${found})
endforeach()
list(SORT names)
list(TRANSFORM names REPLACE "^${MACRO}(.*)" "ENTRY\\1\n")
string(JOIN "" text ${names})
file(CONFIGURE OUTPUT "${OUTPUT}" CONTENT "${text}\n")
