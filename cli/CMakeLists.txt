find_package(PkgConfig REQUIRED)
pkg_check_modules(label REQUIRED IMPORTED_TARGET libpng libqrencode)

file(GLOB sources CONFIGURE_DEPENDS *.cpp)
list(FILTER sources EXCLUDE REGEX "/main.cpp$")
add_library(bbox_cli ${sources})
target_link_libraries(bbox_cli PUBLIC bbox_orderer bbox_peer bbox_sensor_sim PRIVATE CLI11::CLI11 PkgConfig::label)
target_compile_definitions(bbox_cli PRIVATE BBOX_VERSION="${PROJECT_VERSION}")

add_executable(bbox main.cpp)
target_link_libraries(bbox PRIVATE bbox_cli)
# Its many small files share the same heavy headers.
set_target_properties(bbox_cli PROPERTIES UNITY_BUILD ON)
