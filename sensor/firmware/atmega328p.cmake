# A CMake toolchain file.
set(CMAKE_SYSTEM_NAME Generic)
set(CMAKE_SYSTEM_PROCESSOR avr)
set(CMAKE_CXX_COMPILER avr-g++)
set(CMAKE_ASM_COMPILER avr-gcc)
set(CMAKE_CXX_FLAGS_INIT "-mmcu=atmega328p -Os -ffunction-sections -fdata-sections")
set(CMAKE_ASM_FLAGS_INIT "-mmcu=atmega328p")
set(CMAKE_EXE_LINKER_FLAGS_INIT "-Wl,--gc-sections")
