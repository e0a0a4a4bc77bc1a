# Each dependency is the installed one if there is one, and otherwise a pinned release.

include("${CMAKE_CURRENT_LIST_DIR}/kalman-eigen.cmake")

# Fetches a header-only library and defines `target` for the headers in its `folder`.
function(kalman_fetch_headers name target repository tag folder)
  message(STATUS "kalman: ${name} is not installed; fetching ${tag} from ${repository}")
  include(FetchContent)
  # SOURCE_SUBDIR has no CMakeLists.txt, which keeps the library's own targets and options out.
  FetchContent_Declare(${name} GIT_REPOSITORY ${repository} GIT_TAG ${tag} GIT_SHALLOW TRUE
                       SOURCE_SUBDIR headers-only)
  FetchContent_MakeAvailable(${name})
  FetchContent_GetProperties(${name} SOURCE_DIR source)
  if(NOT TARGET ${target}) # A parent's declaration of the same name wins, and may define it.
    add_library(${target} INTERFACE IMPORTED)
    target_include_directories(${target} INTERFACE "${source}/${folder}")
  endif()
endfunction()

# Defines Eigen3::Eigen.
function(kalman_require_eigen)
  kalman_find_eigen(refusal)
  if(refusal)
    message(FATAL_ERROR "${refusal} Point Eigen3_DIR at a newer one, or pass "
                        "-DCMAKE_DISABLE_FIND_PACKAGE_Eigen3=ON to have one fetched.")
  elseif(NOT TARGET Eigen3::Eigen)
    kalman_fetch_headers(Eigen Eigen3::Eigen https://gitlab.com/libeigen/eigen.git 3.4.0 .)
  endif()
endfunction()

# Defines Catch2::Catch2, and sets KALMAN_CATCH_VERSION to 2 or 3.
function(kalman_require_catch)
  find_package(Catch2 QUIET NO_MODULE)
  if(Catch2_FOUND)
    set(KALMAN_CATCH_VERSION ${Catch2_VERSION_MAJOR} PARENT_SCOPE)
  else()
    # Version 2, because it is one header where version 3 is a library to build.
    kalman_fetch_headers(Catch2 Catch2::Catch2 https://github.com/catchorg/Catch2.git v2.13.10
                         single_include)
    set(KALMAN_CATCH_VERSION 2 PARENT_SCOPE)
  endif()
endfunction()

# Defines benchmark::benchmark.
function(kalman_require_benchmark)
  find_package(benchmark QUIET NO_MODULE)
  if(benchmark_FOUND)
    set(benchmark_VERSION ${benchmark_VERSION} PARENT_SCOPE)
    return()
  endif()
  message(STATUS "kalman: Google Benchmark is not installed; fetching it")
  set(BENCHMARK_ENABLE_TESTING OFF)
  set(BENCHMARK_ENABLE_INSTALL OFF)
  set(BENCHMARK_ENABLE_WERROR OFF)
  set(CMAKE_POLICY_DEFAULT_CMP0077 NEW) # Its option() calls must respect the three lines above.
  include(FetchContent)
  FetchContent_Declare(benchmark GIT_REPOSITORY https://github.com/google/benchmark.git
                       GIT_TAG v1.8.0 GIT_SHALLOW TRUE)
  FetchContent_MakeAvailable(benchmark)
  # Our warning flags are not for its header.
  set_target_properties(benchmark PROPERTIES INTERFACE_SYSTEM_INCLUDE_DIRECTORIES
                                             "${benchmark_SOURCE_DIR}/include")
endfunction()
