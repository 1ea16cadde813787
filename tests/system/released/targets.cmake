# A plugin and a program that see only the headers of version 0.1.0, and run with today's library.
add_library(released_plugin MODULE ${CMAKE_CURRENT_LIST_DIR}/smoother.c)
add_executable(released_program ${CMAKE_CURRENT_LIST_DIR}/embed.c)
foreach(target released_plugin released_program)
    target_include_directories(${target} BEFORE PRIVATE ${CMAKE_CURRENT_LIST_DIR}/include)
    target_link_libraries(${target} PRIVATE echobeat m)
endforeach()
set_target_properties(released_plugin PROPERTIES PREFIX "" C_VISIBILITY_PRESET hidden
                      LIBRARY_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}/released_plugin)
