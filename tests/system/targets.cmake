# Never built: it gives clang-tidy the flags for the manual's examples. Left to guess, it would take
# those of their namesakes in released/, with the old headers.
file(GLOB_RECURSE examples CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/docs/examples/*.c)
list(FILTER examples EXCLUDE REGEX "/examples/.*build/")
add_library(examples OBJECT EXCLUDE_FROM_ALL ${examples})
target_link_libraries(examples PRIVATE echobeat echobeat_internal)
