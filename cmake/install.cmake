# Installs the headers, the CMake package and the pkg-config file. The prefix can be moved later.

include(CMakePackageConfigHelpers)
include(GNUInstallDirs)

set(package_dir "${CMAKE_INSTALL_DATADIR}/cmake/kalman")

install(DIRECTORY include/kalman DESTINATION "${CMAKE_INSTALL_INCLUDEDIR}")
install(FILES LICENSE DESTINATION "${CMAKE_INSTALL_DATADIR}/doc/kalman")

install(TARGETS kalman EXPORT kalman-targets INCLUDES DESTINATION "${CMAKE_INSTALL_INCLUDEDIR}")
install(EXPORT kalman-targets NAMESPACE kalman:: DESTINATION "${package_dir}")
write_basic_package_version_file("${PROJECT_BINARY_DIR}/kalman-config-version.cmake"
                                 VERSION ${KALMAN_VERSION} COMPATIBILITY SameMajorVersion
                                 ARCH_INDEPENDENT)
install(FILES cmake/kalman-config.cmake cmake/kalman-eigen.cmake
              "${PROJECT_BINARY_DIR}/kalman-config-version.cmake"
        DESTINATION "${package_dir}")

file(RELATIVE_PATH pkg_config_to_headers "${CMAKE_INSTALL_FULL_DATADIR}/pkgconfig"
     "${CMAKE_INSTALL_FULL_INCLUDEDIR}")
configure_file(cmake/kalman.pc.in kalman.pc @ONLY)
install(FILES "${PROJECT_BINARY_DIR}/kalman.pc" DESTINATION "${CMAKE_INSTALL_DATADIR}/pkgconfig")
