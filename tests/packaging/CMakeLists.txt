# Each test uses the library from another project, in one of the ways that check.cmake lists.

find_package(Git QUIET)
find_package(PkgConfig QUIET)
get_target_property(eigen_headers Eigen3::Eigen INTERFACE_INCLUDE_DIRECTORIES)

foreach(case installed fetch_content subdirectory own_eigen fetched_eigen pkg_config eigen_versions)
  add_test(NAME packaging.${case}
           COMMAND "${CMAKE_COMMAND}" -DCASE=${case} -DVERSION=${KALMAN_VERSION}
                   "-DSOURCE=${PROJECT_SOURCE_DIR}" "-DWORK=${CMAKE_CURRENT_BINARY_DIR}/${case}"
                   "-DCOMPILER=${CMAKE_CXX_COMPILER}" "-DGENERATOR=${CMAKE_GENERATOR}"
                   "-DEIGEN_PACKAGE=${Eigen3_DIR}" "-DEIGEN_HEADERS=${eigen_headers}"
                   "-DGIT=${GIT_EXECUTABLE}" "-DPKG_CONFIG=${PKG_CONFIG_EXECUTABLE}"
                   -P "${CMAKE_CURRENT_SOURCE_DIR}/check.cmake")
  set_tests_properties(packaging.${case} PROPERTIES LABELS packaging)
endforeach()

if(NOT GIT_FOUND)
  set_tests_properties(packaging.fetch_content PROPERTIES DISABLED TRUE)
endif()
if(NOT PKG_CONFIG_FOUND)
  set_tests_properties(packaging.pkg_config PROPERTIES DISABLED TRUE)
endif()
