# A user's project. It gets kalman by ROUTE, and checks that it got the target and nothing else.
cmake_minimum_required(VERSION 3.21)
project(consumer LANGUAGES CXX)

set(CMAKE_CXX_STANDARD 14) # kalman::kalman has to raise this.

if(OWN_EIGEN)
  add_library(own_eigen INTERFACE)
  target_include_directories(own_eigen INTERFACE "${OWN_EIGEN}")
  add_library(Eigen3::Eigen ALIAS own_eigen)
endif()
if(EXPORT_CONSUMER)
  include(GNUInstallDirs)
  set(KALMAN_INSTALL ON)
endif()

get_cmake_property(cache_before CACHE_VARIABLES)
set(settings_before "${CMAKE_BUILD_TYPE} ${CMAKE_CXX_FLAGS} ${CMAKE_CXX_STANDARD}")

if(ROUTE STREQUAL "find_package")
  find_package(kalman ${VERSION} EXACT REQUIRED)
  find_package(kalman REQUIRED ${COMPONENT}) # Twice is harmless.
elseif(ROUTE STREQUAL "FetchContent")
  include(FetchContent)
  FetchContent_Declare(kalman GIT_REPOSITORY "${LOCATION}" GIT_TAG origin/snapshot)
  FetchContent_MakeAvailable(kalman)
else()
  add_subdirectory("${LOCATION}" kalman)
endif()

add_executable(consumer main.cpp)
target_link_libraries(consumer PRIVATE kalman::kalman)
# A generator expression keeps multi-configuration generators from adding a folder.
set_target_properties(consumer PROPERTIES RUNTIME_OUTPUT_DIRECTORY "$<1:${PROJECT_BINARY_DIR}>")

if(EXPORT_CONSUMER) # CMake refuses this export unless kalman::kalman is exported too.
  add_library(exported INTERFACE)
  target_link_libraries(exported INTERFACE kalman::kalman)
  install(TARGETS exported EXPORT consumer)
  install(EXPORT consumer DESTINATION share/consumer)
endif()

function(expect what actual expected)
  if(NOT actual STREQUAL expected)
    message(FATAL_ERROR "${what}: expected \"${expected}\", got \"${actual}\"")
  endif()
endfunction()

# CMake itself makes these entries for project(), find_package() and FetchContent.
get_cmake_property(added CACHE_VARIABLES)
list(REMOVE_ITEM added ${cache_before})
list(FILTER added EXCLUDE REGEX
     "^(kalman_(DIR|SOURCE_DIR|BINARY_DIR|IS_TOP_LEVEL)|Eigen3_DIR|FETCHCONTENT_.*|GIT_EXECUTABLE)$")
expect("New cache entries" "${added}" "")
expect("Build settings" "${CMAKE_BUILD_TYPE} ${CMAKE_CXX_FLAGS} ${CMAKE_CXX_STANDARD}"
       "${settings_before}")

foreach(kind COMPILE_OPTIONS COMPILE_DEFINITIONS LINK_OPTIONS)
  get_property(imposed TARGET kalman::kalman PROPERTY INTERFACE_${kind})
  expect(${kind} "${imposed}" "")
endforeach()
get_property(libraries TARGET kalman::kalman PROPERTY INTERFACE_LINK_LIBRARIES)
expect("Libraries" "${libraries}" Eigen3::Eigen)

if(NOT ROUTE STREQUAL "find_package")
  get_property(targets DIRECTORY "${kalman_SOURCE_DIR}" PROPERTY BUILDSYSTEM_TARGETS)
  get_property(folders DIRECTORY "${kalman_SOURCE_DIR}" PROPERTY SUBDIRECTORIES)
  get_property(tests DIRECTORY "${kalman_SOURCE_DIR}" PROPERTY TESTS)
  expect("Targets" "${targets}" kalman)
  expect("Subdirectories" "${folders}" "")
  expect("Tests" "${tests}" "")
endif()

if(EXPECTED_EIGEN)
  expect("Eigen" "${Eigen3_DIR}" "${EXPECTED_EIGEN}")
endif()
