# add_subdirectory() this folder, which `emvl1 sdk` prints, and link what you need:
#
#   emvl1::hal       the card slot in virtual time
#   emvl1::uart      the model of a smart-card UART, with the HAL
#   emvl1::loopback  the loop-back applications. Only what is linked is built, so this one cross-compiles
cmake_minimum_required(VERSION 3.13)
project(emvl1 LANGUAGES C)

foreach(part hal uart loopback)
    add_library(emvl1_${part} STATIC EXCLUDE_FROM_ALL emvl1_${part}.c)
    add_library(emvl1::${part} ALIAS emvl1_${part})
    target_include_directories(emvl1_${part} PUBLIC "${CMAKE_CURRENT_SOURCE_DIR}")
    target_compile_features(emvl1_${part} PUBLIC c_std_99)
endforeach()
target_link_libraries(emvl1_uart PUBLIC emvl1_hal)
