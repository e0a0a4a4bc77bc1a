# Installed with the package, so that a build and its consumers accept the same Eigens.

# Defines Eigen3::Eigen if it can, unless the project has done so already. Sets `refusal` to the
# reason if the Eigen it found is too old, and to nothing otherwise.
function(kalman_find_eigen refusal)
  set(${refusal} "" PARENT_SCOPE)
  if(TARGET Eigen3::Eigen)
    return()
  endif()
  # No version is asked for: Eigen 5 rejects a request for 3.4, and 3.4 one for the range 3.4...5.
  find_package(Eigen3 QUIET NO_MODULE)
  if(Eigen3_FOUND AND Eigen3_VERSION VERSION_LESS 3.4)
    set(${refusal}
        "kalman needs Eigen 3.4 or newer, but found ${Eigen3_VERSION} in ${Eigen3_DIR}."
        PARENT_SCOPE)
  endif()
endfunction()
