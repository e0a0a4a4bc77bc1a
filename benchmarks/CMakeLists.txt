# The contenders are in separate files from their baselines, so that either rebuilds alone.
add_executable(kalman_benchmarks
               dense_eigen.cpp sizes_eigen.cpp structured_eigen.cpp nonlinear_eigen.cpp
               dense_kalman.cpp sizes_kalman.cpp square_root.cpp structured_kalman.cpp bank.cpp
               nonlinear_kalman.cpp smoother.cpp
               drone_expert.cpp drone_kalman.cpp drone_shuffled_kalman.cpp drone_pattern_kalman.cpp
               slam_expert.cpp slam_kalman.cpp slam_float_kalman.cpp
               box_expert.cpp box_kalman.cpp box_bank_expert.cpp box_bank_kalman.cpp
               axes_expert.cpp axes_kalman.cpp
               pattern_eigen.cpp pattern_kalman.cpp
               unscented_eigen.cpp unscented_kalman.cpp ekf_bank_eigen.cpp ekf_bank_kalman.cpp
               rts_eigen.cpp rts_kalman.cpp
               score_expert.cpp score_kalman.cpp planes_expert.cpp planes_kalman.cpp
               particle_eigen.cpp particle_kalman.cpp
               peak.cpp harness.cpp problem.cpp main.cpp)
target_link_libraries(kalman_benchmarks PRIVATE kalman::kalman kalman_warnings benchmark::benchmark)

if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
  target_compile_options(kalman_benchmarks PRIVATE
                         "-include${CMAKE_CURRENT_SOURCE_DIR}/quiet_intrinsics.hpp")
endif()

# From 1.8 on, which is also what gets fetched, Google Benchmark wants a unit on times.
if(benchmark_VERSION AND benchmark_VERSION VERSION_LESS 1.8)
  set_source_files_properties(main.cpp PROPERTIES COMPILE_DEFINITIONS [[KALMAN_SECONDS=""]])
else()
  set_source_files_properties(main.cpp PROPERTIES COMPILE_DEFINITIONS [[KALMAN_SECONDS="s"]])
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
  target_sources(kalman_benchmarks PRIVATE opencv.cpp)
  target_include_directories(kalman_benchmarks SYSTEM PRIVATE "${KALMAN_OPENCV_INCLUDE}")
  target_link_libraries(kalman_benchmarks PRIVATE "${KALMAN_OPENCV_VIDEO}" "${KALMAN_OPENCV_CORE}")
else()
  message(STATUS "OpenCV was not found, so the benchmarks leave it out")
endif()
