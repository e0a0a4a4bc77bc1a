# Sets KALMAN_VERSION from the macros in version.hpp.

function(kalman_read_version header)
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS "${header}")
  file(READ "${header}" text)
  set(numbers "")
  foreach(part MAJOR MINOR PATCH)
    if(NOT text MATCHES "#define KALMAN_VERSION_${part} ([0-9]+)")
      message(FATAL_ERROR "${header} does not define KALMAN_VERSION_${part}")
    endif()
    list(APPEND numbers ${CMAKE_MATCH_1})
  endforeach()
  list(JOIN numbers "." version)
  set(KALMAN_VERSION ${version} PARENT_SCOPE)
endfunction()

kalman_read_version("${PROJECT_SOURCE_DIR}/include/kalman/core/version.hpp")
