# Stands alone: firmware takes it with add_subdirectory and links bbox_sensor.
add_library(bbox_sensor STATIC
  chacha20.cpp checkpoint.cpp counter.cpp hmac.cpp pebbler.cpp record.cpp sensor.cpp sha256.cpp
  signer.cpp)
if(CMAKE_SYSTEM_PROCESSOR STREQUAL avr)
  enable_language(ASM)
  target_sources(bbox_sensor PRIVATE sha256_avr.S)
endif()
cmake_path(GET CMAKE_CURRENT_SOURCE_DIR PARENT_PATH parent)
target_include_directories(bbox_sensor PUBLIC ${parent})

# The dialect of avr-gcc 5.4, which has no C++ standard library.
set_target_properties(bbox_sensor PROPERTIES CXX_STANDARD 11 UNITY_BUILD OFF)
target_compile_options(bbox_sensor PRIVATE
  "$<$<COMPILE_LANGUAGE:CXX>:-fno-exceptions;-fno-rtti;-nostdinc++>")
