# The library exports the functions that its installed headers declare, and nothing else. This
# lists them for the linker: in library.exports as a version script, and in command.exports as a
# dynamic list.
file(GLOB public_headers CONFIGURE_DEPENDS
     blocks/core/echobeat/*.h flowgraphs/runtime/echobeat/*.h)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${public_headers})

set(exports "")
foreach(header IN LISTS public_headers)
    file(READ ${header} text)
    # A declaration starts its line, unlike a member, a macro or a comment.
    string(REGEX MATCHALL "\n[a-z][a-z0-9_ *]*[ *]eb_[a-z0-9_]+\\(" declarations "${text}")
    list(FILTER declarations EXCLUDE REGEX "^\n(static|typedef) ")
    foreach(declaration IN LISTS declarations)
        string(REGEX REPLACE ".*[ *](eb_[a-z0-9_]+)\\($" "\\1" name "${declaration}")
        string(APPEND exports "    ${name};\n")
    endforeach()
endforeach()

set(library_exports ${PROJECT_BINARY_DIR}/generated/library.exports)
set(command_exports ${PROJECT_BINARY_DIR}/generated/command.exports)
file(CONFIGURE OUTPUT ${library_exports} CONTENT "{\nglobal:\n@exports@local:\n    *;\n};\n")
file(CONFIGURE OUTPUT ${command_exports} CONTENT "{\n@exports@};\n")
