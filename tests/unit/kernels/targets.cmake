# Not a cmocka test, because tests/system/test_kernels.py also builds it for ARM.
add_executable(compare_versions ${CMAKE_CURRENT_LIST_DIR}/compare_versions.c)
target_link_libraries(compare_versions PRIVATE echobeat_whole)
add_test(NAME kernel_versions COMMAND compare_versions)
