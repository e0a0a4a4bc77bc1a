# Compiles SOURCE with COMPILER and FLAGS for kalman_add_compile_error_test().
cmake_minimum_required(VERSION 3.21)

file(READ "${SOURCE}" text)
if(NOT text MATCHES "^// expect: ([^\r\n]+)")
  message(FATAL_ERROR "The first line of ${SOURCE} must be `// expect: TEXT`")
endif()
set(expected "${CMAKE_MATCH_1}")

set(ENV{LC_ALL} C)
execute_process(COMMAND "${COMPILER}" ${FLAGS} -fsyntax-only -Wfatal-errors
                        -fdiagnostics-color=never "${SOURCE}"
                RESULT_VARIABLE failed ERROR_VARIABLE errors)
if(NOT failed)
  message(FATAL_ERROR "${SOURCE} compiles, but should fail with: ${expected}")
endif()

string(REGEX MATCH "error: [^\n]*" first_error "${errors}")
string(FIND "${first_error}" "${expected}" position)
if(position EQUAL -1)
  message("${errors}")
  message(FATAL_ERROR "The first error does not contain: ${expected}")
endif()
