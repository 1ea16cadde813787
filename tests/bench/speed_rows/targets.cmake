add_executable(speed_in_memory ${CMAKE_CURRENT_LIST_DIR}/in_memory.c)
target_link_libraries(speed_in_memory PRIVATE echobeat_whole)
