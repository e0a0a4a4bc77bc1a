# What the example programs share: flags, tables, plots. Only filtering.hpp uses the filters.
add_library(kalman_example_support STATIC
  csv.cpp drive.cpp flags.cpp monte_carlo.cpp output_file.cpp plot.cpp program.cpp progress.cpp
  random.cpp read.cpp read_series.cpp report.cpp statistics.cpp table.cpp text.cpp
  input/dates.cpp input/header.cpp input/layout.cpp input/line_reader.cpp input/number_reader.cpp
  input/row_reader.cpp input/spelling.cpp input/table_reader.cpp input/time_reader.cpp
  input/units.cpp
  plot/axis.cpp plot/marks.cpp plot/page.cpp plot/relief.cpp plot/svg.cpp plot/thinning.cpp)
target_include_directories(kalman_example_support PUBLIC ${CMAKE_CURRENT_SOURCE_DIR}/..)
target_compile_features(kalman_example_support PUBLIC cxx_std_17)

# One translation unit compiles in a third of the time. -DCMAKE_UNITY_BUILD=OFF keeps them apart.
if(NOT DEFINED CMAKE_UNITY_BUILD)
  set_target_properties(kalman_example_support PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
endif()

# A fused multiply-add rounds differently, and a seed must give the same draws on every machine.
if(CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang")
  set_source_files_properties(random.cpp PROPERTIES COMPILE_OPTIONS -ffp-contract=off)
endif()
