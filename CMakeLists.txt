cmake_minimum_required(VERSION 3.21)
project(kalman VERSION 0.1.0 LANGUAGES CXX
        DESCRIPTION "Fast, checked Kalman filters on fixed-size Eigen matrices")

option(KALMAN_BUILD_EXAMPLES "Build the examples" ${PROJECT_IS_TOP_LEVEL})
option(KALMAN_BUILD_TESTS "Build the tests" ${PROJECT_IS_TOP_LEVEL})
option(KALMAN_BUILD_BENCHMARKS "Build the benchmarks" OFF)

find_package(Eigen3 REQUIRED NO_MODULE)

add_library(kalman INTERFACE)
add_library(kalman::kalman ALIAS kalman)
target_include_directories(kalman INTERFACE $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>)
target_compile_features(kalman INTERFACE cxx_std_17)
target_link_libraries(kalman INTERFACE Eigen3::Eigen)
