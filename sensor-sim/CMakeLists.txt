find_package(PkgConfig REQUIRED)
pkg_check_modules(label REQUIRED IMPORTED_TARGET libpng libqrencode)

add_folder_library(bbox_sensor_sim)
target_link_libraries(bbox_sensor_sim PUBLIC bbox_ledger bbox_net PRIVATE PkgConfig::label)
