find_file(CHART_JS chart.min.js PATHS /usr/share/javascript/chart.js NO_DEFAULT_PATH REQUIRED)
file(GLOB assets CONFIGURE_DEPENDS console/*.html console/*.css console/*.js console/*.svg)
include(embed.cmake)
embed_assets(bbox_assets ${assets} ${CHART_JS} ${CMAKE_CURRENT_SOURCE_DIR}/openapi.json)

add_library(bbox_peer
  block_json.cpp block_routes.cpp chain_verifier.cpp doubts.cpp endorser.cpp event_routes.cpp intake.cpp
  lane.cpp metrics.cpp neighbours.cpp peer.cpp proposer.cpp ranking.cpp reading_json.cpp receipt_json.cpp routes.cpp
  schedule.cpp sensor_links.cpp sensor_routes.cpp serve.cpp spool.cpp standing.cpp submitter.cpp track.cpp)
target_link_libraries(bbox_peer PUBLIC bbox_ledger bbox_net PRIVATE bbox_assets)

# A reading passes through many of these files. As one unit, their calls can be inlined.
set_target_properties(bbox_peer PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
