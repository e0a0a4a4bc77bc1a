# Read by find_package(kalman). Defines kalman::kalman.

include("${CMAKE_CURRENT_LIST_DIR}/kalman-eigen.cmake")

kalman_find_eigen(kalman_NOT_FOUND_MESSAGE)
if(NOT TARGET Eigen3::Eigen AND NOT kalman_NOT_FOUND_MESSAGE)
  set(kalman_NOT_FOUND_MESSAGE
      "kalman needs Eigen 3.4 or newer, and found none. Install it, or set Eigen3_DIR.")
endif()
foreach(kalman_component IN LISTS kalman_FIND_COMPONENTS)
  if(kalman_FIND_REQUIRED_${kalman_component})
    set(kalman_NOT_FOUND_MESSAGE "kalman has no components, and so no ${kalman_component}.")
  endif()
endforeach()
if(kalman_NOT_FOUND_MESSAGE)
  set(kalman_FOUND FALSE)
  return()
endif()

include("${CMAKE_CURRENT_LIST_DIR}/kalman-targets.cmake")
