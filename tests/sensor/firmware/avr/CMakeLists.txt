# The firmware as it ships, and a program that only hashes.
cmake_minimum_required(VERSION 3.25)
set(firmware ${CMAKE_CURRENT_LIST_DIR}/../../../../sensor/firmware)
set(CMAKE_TOOLCHAIN_FILE ${firmware}/atmega328p.cmake)
project(bbox_avr_programs LANGUAGES CXX ASM)

set(CMAKE_CXX_STANDARD 11)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
add_subdirectory(${firmware} firmware)

add_executable(hasher.elf hasher.cpp)
target_link_libraries(hasher.elf PRIVATE bbox_board)
