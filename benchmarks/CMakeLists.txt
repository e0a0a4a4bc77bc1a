# A folder for each case: its problem, our contenders and their rivals. Those are in separate files,
# so that either rebuilds alone. chip/ is firmware, which has a script of its own.
file(GLOB sources CONFIGURE_DEPENDS RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}" */*.cpp)
list(FILTER sources EXCLUDE REGEX "^chip/|opencv")
add_executable(kalman_benchmarks ${sources})
target_include_directories(kalman_benchmarks PRIVATE "${CMAKE_CURRENT_SOURCE_DIR}")
target_link_libraries(kalman_benchmarks PRIVATE kalman::kalman kalman_warnings benchmark::benchmark)

if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
  target_compile_options(kalman_benchmarks PRIVATE
                         "-include${CMAKE_CURRENT_SOURCE_DIR}/harness/quiet_intrinsics.hpp")
endif()

# From 1.8 on, which is also what gets fetched, Google Benchmark wants a unit on times.
if(benchmark_VERSION AND benchmark_VERSION VERSION_LESS 1.8)
  set_source_files_properties(harness/main.cpp PROPERTIES COMPILE_DEFINITIONS [[KALMAN_SECONDS=""]])
else()
  set_source_files_properties(harness/main.cpp PROPERTIES COMPILE_DEFINITIONS [[KALMAN_SECONDS="s"]])
endif()

find_package(OpenMP QUIET)
if(OpenMP_CXX_FOUND)
  target_link_libraries(kalman_benchmarks PRIVATE OpenMP::OpenMP_CXX)
  # Eigen would share its large products among threads, which at these sizes only slows them.
  target_compile_definitions(kalman_benchmarks PRIVATE EIGEN_DONT_PARALLELIZE)
endif()

# Debian's libopencv-video-dev has no CMake package, so look for the files.
find_path(KALMAN_OPENCV_INCLUDE opencv2/video/tracking.hpp PATH_SUFFIXES opencv4)
find_library(KALMAN_OPENCV_VIDEO opencv_video)
find_library(KALMAN_OPENCV_CORE opencv_core)
if(KALMAN_OPENCV_INCLUDE AND KALMAN_OPENCV_VIDEO AND KALMAN_OPENCV_CORE)
  target_sources(kalman_benchmarks PRIVATE dense/opencv.cpp)
  target_include_directories(kalman_benchmarks SYSTEM PRIVATE "${KALMAN_OPENCV_INCLUDE}")
  target_link_libraries(kalman_benchmarks PRIVATE "${KALMAN_OPENCV_VIDEO}" "${KALMAN_OPENCV_CORE}")
else()
  message(STATUS "OpenCV was not found, so the benchmarks leave it out")
endif()
