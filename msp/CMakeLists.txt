add_folder_library(bbox_msp)
target_link_libraries(bbox_msp PUBLIC bbox_core)
