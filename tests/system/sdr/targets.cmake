# The SoapySDR driver that the tests of `listen --sdr` load. Its interface exists only in C++.
if(SOAPYSDR_FOUND)
    enable_language(CXX)
    add_library(simulated_sdr MODULE ${CMAKE_CURRENT_LIST_DIR}/simulated_sdr.cc)
    target_compile_features(simulated_sdr PRIVATE cxx_std_17)
    target_link_libraries(simulated_sdr PRIVATE PkgConfig::SOAPYSDR)
    set_target_properties(simulated_sdr PROPERTIES
                          LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests/sdr)
endif()

# Stand-ins for the USB libraries under SoapySDR's own drivers.
pkg_check_modules(rtlsdr QUIET librtlsdr)
pkg_check_modules(hackrf QUIET libhackrf)
foreach(radio rtlsdr hackrf)
    if(${radio}_FOUND)
        add_library(stand_in_${radio} MODULE ${CMAKE_CURRENT_LIST_DIR}/stand_in_${radio}.c)
        target_link_libraries(stand_in_${radio} PRIVATE echobeat_internal)
        target_compile_options(stand_in_${radio} PRIVATE -Wno-unused-parameter)
    endif()
endforeach()
