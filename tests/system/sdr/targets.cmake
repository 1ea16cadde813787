# The SoapySDR driver that the tests of `listen --sdr` load. Its interface exists only in C++.
if(SOAPYSDR_FOUND)
    enable_language(CXX)
    add_library(simulated_sdr MODULE ${CMAKE_CURRENT_LIST_DIR}/simulated_sdr.cc)
    target_compile_features(simulated_sdr PRIVATE cxx_std_17)
    target_link_libraries(simulated_sdr PRIVATE PkgConfig::SOAPYSDR)
    set_target_properties(simulated_sdr PROPERTIES
                          LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests/sdr)
endif()
