add_executable(write_mat73 ${CMAKE_CURRENT_LIST_DIR}/write_mat73.c)
target_link_libraries(write_mat73 PRIVATE echobeat_internal)
