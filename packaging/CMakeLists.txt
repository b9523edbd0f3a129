include(GNUInstallDirs)

install(TARGETS bbox)
install(FILES completion.bash DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions RENAME bbox)
install(FILES bbox@.service DESTINATION lib/systemd/system)
install(FILES bbox.sysusers DESTINATION lib/sysusers.d RENAME bbox.conf)
install(FILES ../README.md TYPE DOC)
install(DIRECTORY ../configs ../docs TYPE DOC)
install(FILES copyright TYPE DOC)
# The program embeds these, and their licences must go with it.
install(FILES /usr/share/doc/libjs-chart.js/copyright TYPE DOC RENAME copyright.chart.js OPTIONAL)
install(FILES ${CMAKE_SYSROOT}/usr/share/doc/libcli11-dev/copyright TYPE DOC RENAME copyright.cli11 OPTIONAL)

set(written ${CMAKE_CURRENT_BINARY_DIR})
install(CODE "
  execute_process(COMMAND gzip -9n INPUT_FILE \"${CMAKE_CURRENT_SOURCE_DIR}/changelog\"
    OUTPUT_FILE \"${written}/changelog.gz\" COMMAND_ERROR_IS_FATAL ANY)
  execute_process(COMMAND \"${CMAKE_CURRENT_SOURCE_DIR}/write-manual-pages\" \"${written}/man1\"
    ${CMAKE_CROSSCOMPILING_EMULATOR} \"$<TARGET_FILE:bbox>\" COMMAND_ERROR_IS_FATAL ANY)")
install(FILES ${written}/changelog.gz TYPE DOC)
install(DIRECTORY ${written}/man1 TYPE MAN)

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The bbox project <bbox@example.org>")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "Flight recorder for industrial sensors")
set(CPACK_DEBIAN_PACKAGE_DESCRIPTION "A permissioned, replicated ledger of readings from devices that are
too small for public-key cryptography.")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION net)
set(CPACK_DEBIAN_PACKAGE_DEPENDS "systemd | systemd-standalone-sysusers | systemd-sysusers, tzdata")
if(CMAKE_CROSSCOMPILING)
  # dpkg knows only this machine's libraries, so scripts/arm64 names those of the other.
  set(CPACK_DEBIAN_PACKAGE_ARCHITECTURE arm64)
  string(APPEND CPACK_DEBIAN_PACKAGE_DEPENDS "${BBOX_LIBRARY_PACKAGES}")
else()
  set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
endif()
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "bash-completion, etcd-server")
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA ${CMAKE_CURRENT_SOURCE_DIR}/postinst ${CMAKE_CURRENT_SOURCE_DIR}/prerm)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
set(CPACK_OUTPUT_CONFIG_FILE ${PROJECT_BINARY_DIR}/CPackConfig.cmake)
include(CPack)
