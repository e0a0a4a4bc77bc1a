# Runs the packaging test CASE. CMakeLists.txt beside this file passes the other variables.
cmake_minimum_required(VERSION 3.21)
include("${CMAKE_CURRENT_LIST_DIR}/steps.cmake")

if(NOT IS_ABSOLUTE "${WORK}")
  message(FATAL_ERROR "Run this through CTest: ctest -L packaging")
endif()
file(REMOVE_RECURSE "${WORK}")
file(MAKE_DIRECTORY "${WORK}")

# Under a git hook, the first three would point our git commands at the real repository.
foreach(name GIT_DIR GIT_INDEX_FILE GIT_WORK_TREE DESTDIR)
  unset(ENV{${name}})
endforeach()

set(toolchain -G "${GENERATOR}" "-DCMAKE_CXX_COMPILER=${COMPILER}" --no-warn-unused-cli)
set(from_install -DROUTE=find_package "-DCMAKE_PREFIX_PATH=${WORK}/prefix")
set(from_source -DROUTE=add_subdirectory "-DLOCATION=${SOURCE}")
set(no_eigen_package -DCMAKE_DISABLE_FIND_PACKAGE_Eigen3=ON)

write_eigen_package(3.4.0)
if(NOT EIGEN_PACKAGE) # Eigen was fetched, so there is no real package for a consumer to find.
  set(EIGEN_PACKAGE "${WORK}/eigen-3.4.0")
endif()

if(CASE STREQUAL "installed")
  install_and_move()
  expect_working(${from_install})
  expect_refused("requested version \"99.0\"" ${from_install} -DVERSION=99.0)
  expect_refused("has no components" ${from_install} -DCOMPONENT=filters)

elseif(CASE STREQUAL "fetch_content")
  copy_source()
  set(git "${GIT}" -C source -c user.name=test -c user.email=test@example.invalid
          -c commit.gpgsign=false -c init.defaultBranch=main)
  run(${git} init --quiet)
  run(${git} add --all)
  run(${git} commit --quiet --no-verify --message=Snapshot)
  run(${git} branch snapshot)
  expect_working(-DROUTE=FetchContent "-DLOCATION=file://${WORK}/source")

elseif(CASE STREQUAL "subdirectory")
  expect_working(${from_source})
  expect_accepted(${from_source} -DEXPORT_CONSUMER=ON)

elseif(CASE STREQUAL "own_eigen")
  # With downloads off too, the parent's target is the only Eigen there is.
  set(own "-DOWN_EIGEN=${EIGEN_HEADERS}" ${no_eigen_package} -DFETCHCONTENT_FULLY_DISCONNECTED=ON)
  expect_working(${from_source} ${own})
  install_and_move()
  expect_accepted(${from_install} ${own})

elseif(CASE STREQUAL "fetched_eigen")
  # The headers in use stand in for the download.
  expect_working(${from_source} ${no_eigen_package}
                 "-DFETCHCONTENT_SOURCE_DIR_EIGEN=${EIGEN_HEADERS}")

elseif(CASE STREQUAL "pkg_config")
  install_and_move()
  set(ENV{PKG_CONFIG_PATH} "${WORK}/prefix/share/pkgconfig:${WORK}/eigen-3.4.0")
  run("${PKG_CONFIG}" --exact-version=${VERSION} kalman)
  execute_process(COMMAND "${PKG_CONFIG}" --cflags --libs kalman OUTPUT_VARIABLE flags
                  COMMAND_ERROR_IS_FATAL ANY)
  separate_arguments(flags UNIX_COMMAND "${flags}")
  set(imposed ${flags})
  list(FILTER imposed EXCLUDE REGEX "^-I")
  if(imposed)
    message(FATAL_ERROR "pkg-config gives more than include paths: ${imposed}")
  endif()
  run("${COMPILER}" -std=c++17 ${flags} "${consumer}/main.cpp" -o consumer)
  run("${WORK}/consumer" ${VERSION})

elseif(CASE STREQUAL "eigen_versions")
  install_and_move()
  write_eigen_package(3.3.9)
  write_eigen_package(5.0.1)
  foreach(route from_install from_source)
    foreach(version 3.4.0 5.0.1)
      expect_accepted(${${route}} "-DEigen3_DIR=${WORK}/eigen-${version}"
                      "-DEXPECTED_EIGEN=${WORK}/eigen-${version}")
    endforeach()
    expect_refused("needs Eigen 3.4 or newer, but found 3.3.9" ${${route}}
                   "-DEigen3_DIR=${WORK}/eigen-3.3.9")
  endforeach()
  expect_refused("needs Eigen 3.4 or newer, and found none" ${from_install} ${no_eigen_package})

else()
  message(FATAL_ERROR "There is no packaging test called ${CASE}")
endif()
