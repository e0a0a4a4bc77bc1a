# Test helpers for tests/ and examples/.

# kalman_add_data_test(NAME name COMMAND target [argument...])
#
# A test on the data sets in the folder that the environment variable KALMAN_DATA_DIR names when
# CTest runs. It shows as skipped without it. <DATA> in an argument stands for that folder.
function(kalman_add_data_test)
  cmake_parse_arguments(PARSE_ARGV 0 test "" NAME COMMAND)
  if(NOT test_NAME OR NOT test_COMMAND OR test_UNPARSED_ARGUMENTS)
    message(FATAL_ERROR "Usage: kalman_add_data_test(NAME name COMMAND target [argument...])")
  endif()
  list(POP_FRONT test_COMMAND target)
  add_test(NAME ${test_NAME}
           COMMAND "${CMAKE_COMMAND}"
                   "-DPROGRAM=${CMAKE_CROSSCOMPILING_EMULATOR};$<TARGET_FILE:${target}>"
                   "-DARGUMENTS=${test_COMMAND}"
                   -P "${CMAKE_CURRENT_FUNCTION_LIST_DIR}/run_data_test.cmake")
  set_tests_properties(${test_NAME} PROPERTIES
                       LABELS data SKIP_REGULAR_EXPRESSION "Skipped: KALMAN_DATA_DIR is not set")
endfunction()

# kalman_add_compile_error_test(source)
#
# The source opens with `// expect: TEXT`. The test passes if the compiler's first error has TEXT.
function(kalman_add_compile_error_test source)
  cmake_path(GET source STEM name)
  separate_arguments(flags NATIVE_COMMAND "${CMAKE_CXX_FLAGS}")
  list(APPEND flags -std=c++${CMAKE_CXX_STANDARD} "-I${PROJECT_SOURCE_DIR}/include"
       "-isystem$<JOIN:$<TARGET_PROPERTY:Eigen3::Eigen,INTERFACE_INCLUDE_DIRECTORIES>,;-isystem>")
  add_test(NAME compile_error.${name}
           COMMAND "${CMAKE_COMMAND}" "-DCOMPILER=${CMAKE_CXX_COMPILER}" "-DFLAGS=${flags}"
                   "-DSOURCE=${source}"
                   -P "${CMAKE_CURRENT_FUNCTION_LIST_DIR}/run_compile_error_test.cmake")
  set_tests_properties(compile_error.${name} PROPERTIES LABELS compile_error)
endfunction()
