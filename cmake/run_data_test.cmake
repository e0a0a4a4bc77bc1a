# Runs PROGRAM with ARGUMENTS for kalman_add_data_test().
cmake_minimum_required(VERSION 3.21)

set(folder "$ENV{KALMAN_DATA_DIR}")
if(folder STREQUAL "")
  message("Skipped: KALMAN_DATA_DIR is not set")
  return()
endif()
if(NOT IS_ABSOLUTE "${folder}" OR NOT IS_DIRECTORY "${folder}")
  message(FATAL_ERROR "KALMAN_DATA_DIR must be the absolute path of a folder, but is ${folder}")
endif()

string(REPLACE "<DATA>" "${folder}" arguments "${ARGUMENTS}")
execute_process(COMMAND ${PROGRAM} ${arguments} COMMAND_ERROR_IS_FATAL ANY)
