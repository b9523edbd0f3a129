find_file(CHART_JS chart.min.js PATHS /usr/share/javascript/chart.js NO_DEFAULT_PATH NO_CMAKE_FIND_ROOT_PATH REQUIRED)
file(GLOB assets CONFIGURE_DEPENDS console/*.html console/*.css console/*.js console/*.svg)
include(api/embed.cmake)
embed_assets(bbox_assets ${assets} ${CHART_JS} ${CMAKE_CURRENT_SOURCE_DIR}/api/openapi.json)

add_folder_library(bbox_peer)
target_link_libraries(bbox_peer PUBLIC bbox_ledger bbox_net PRIVATE bbox_assets)

# A reading passes through many of these files. As one unit, their calls can be inlined.
set_target_properties(bbox_peer PROPERTIES UNITY_BUILD_BATCH_SIZE 0)
