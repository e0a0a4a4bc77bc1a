# The step that architecture.md shows is the library's own.
file(READ "${ROOT}/docs/architecture.md" text)
file(READ "${ROOT}/include/kalman/filters/step.hpp" step)
string(REGEX MATCH "```c\\+\\+\n([^`]+)```" shown "${text}")
string(FIND "${step}" "${CMAKE_MATCH_1}" place)
if(NOT shown OR place EQUAL -1)
  message(FATAL_ERROR "docs/architecture.md no longer shows filters/step.hpp as it is")
endif()
