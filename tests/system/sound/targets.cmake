add_library(stand_in_cards MODULE ${CMAKE_CURRENT_LIST_DIR}/stand_in_cards.c)
target_link_libraries(stand_in_cards PRIVATE echobeat_internal)
target_compile_options(stand_in_cards PRIVATE -Wno-unused-parameter)
