# cmake -B build && cmake --build build    build/terminal and build/terminal-interrupts
cmake_minimum_required(VERSION 3.13)
project(terminal LANGUAGES C)

if(NOT SDK)
    execute_process(COMMAND emvl1 sdk OUTPUT_VARIABLE SDK OUTPUT_STRIP_TRAILING_WHITESPACE)
endif()
if(NOT SDK)
    message(FATAL_ERROR "emvl1 is not on PATH. Activate the environment that has pytest-emvl1")
endif()
add_subdirectory("${SDK}" emvl1)

# The generator expression keeps Visual Studio from adding Debug/ to the path.
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY "$<1:${PROJECT_BINARY_DIR}>")
set(STACK main.c t0.c t1.c atr.c)
include_directories(.)

add_executable(terminal ${STACK} slot.c)
target_link_libraries(terminal emvl1::hal emvl1::loopback)

add_executable(terminal-interrupts ${STACK} interrupts/driver.c interrupts/port.c)
target_link_libraries(terminal-interrupts emvl1::uart emvl1::loopback)
