# Makes a library that holds these files, and defines the assets() of peer/api/assets.h.
function(embed_assets target)
  foreach(file IN LISTS ARGN)
    cmake_path(GET file FILENAME name)
    string(MAKE_C_IDENTIFIER "bbox_${name}" id)
    string(APPEND data
      "asm(R\"(.pushsection .rodata\n${id}: .incbin \"${file}\"\n${id}_end:\n.popsection)\");\n"
      "extern \"C\" __attribute__((visibility(\"hidden\"))) const char ${id}[], ${id}_end[];\n")
    string(APPEND table "  {\"${name}\", {${id}, ${id}_end}},\n")
  endforeach()
  set(source ${CMAKE_CURRENT_BINARY_DIR}/${target}.cpp)
  file(CONFIGURE OUTPUT ${source} @ONLY CONTENT [[
#include "peer/api/assets.h"
@data@
std::span<const bbox::peer::Asset> bbox::peer::assets() {
  static const Asset all[] = {
@table@  };
  return all;
}
]])
  set_source_files_properties(${source} PROPERTIES OBJECT_DEPENDS "${ARGN}")
  add_library(${target} ${source})
  target_include_directories(${target} PRIVATE ${PROJECT_SOURCE_DIR})
  set_target_properties(${target} PROPERTIES UNITY_BUILD OFF)
endfunction()
