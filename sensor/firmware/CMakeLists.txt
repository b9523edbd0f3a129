# A project of its own, since it needs another compiler. scripts/firmware builds it.
cmake_minimum_required(VERSION 3.25)
set(CMAKE_TOOLCHAIN_FILE ${CMAKE_CURRENT_LIST_DIR}/atmega328p.cmake)
project(bbox_firmware LANGUAGES CXX ASM)

set(BBOX_BAUD 9600 CACHE STRING "The speed of the serial line")
set(BBOX_PERIOD 1 CACHE STRING "Seconds of sleep between readings")
option(BBOX_WERROR "Treat warnings as errors" OFF)

set(CMAKE_CXX_STANDARD 11)
add_compile_options(-Wall -Wextra $<$<BOOL:${BBOX_WERROR}>:-Werror>)
add_subdirectory(.. sensor)

add_library(bbox_board STATIC board.cpp)
target_link_libraries(bbox_board PUBLIC bbox_sensor)
target_compile_definitions(bbox_board PRIVATE F_CPU=16000000UL BAUD=${BBOX_BAUD})

add_executable(firmware.elf main.cpp)
target_link_libraries(firmware.elf PRIVATE bbox_board)
target_compile_definitions(firmware.elf PRIVATE BBOX_PERIOD=${BBOX_PERIOD})
add_custom_command(TARGET firmware.elf POST_BUILD BYPRODUCTS firmware.hex
  COMMAND ${CMAKE_OBJCOPY} -O ihex -j .text -j .data $<TARGET_FILE:firmware.elf> firmware.hex)
