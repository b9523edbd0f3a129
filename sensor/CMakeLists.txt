add_library(bbox_sensor pebbler.cpp sha256.cpp signer.cpp)
cmake_path(GET CMAKE_CURRENT_SOURCE_DIR PARENT_PATH parent)
target_include_directories(bbox_sensor PUBLIC ${parent})

# The dialect of avr-gcc 5.4, which has no C++ standard library.
set_target_properties(bbox_sensor PROPERTIES CXX_STANDARD 11 UNITY_BUILD OFF)
target_compile_options(bbox_sensor PRIVATE -fno-exceptions -fno-rtti -nostdinc++)
