# The steps that the cases in check.cmake are made of. All of them write under WORK only.

set(consumer "${CMAKE_CURRENT_LIST_DIR}/consumer")

function(run)
  execute_process(COMMAND ${ARGN} WORKING_DIRECTORY "${WORK}" COMMAND_ERROR_IS_FATAL ANY)
endfunction()

# Writes WORK/eigen-<version>: a CMake package and a pkg-config file that claim this version for
# the Eigen headers in use. Like Eigen's own, the package rejects a request for another major one.
function(write_eigen_package version)
  set(folder "${WORK}/eigen-${version}")
  file(WRITE "${folder}/Eigen3Config.cmake"
       "add_library(Eigen3::Eigen INTERFACE IMPORTED)\n"
       "target_include_directories(Eigen3::Eigen INTERFACE \"${EIGEN_HEADERS}\")\n")
  include(CMakePackageConfigHelpers)
  write_basic_package_version_file("${folder}/Eigen3ConfigVersion.cmake" VERSION ${version}
                                   COMPATIBILITY SameMajorVersion ARCH_INDEPENDENT)
  file(WRITE "${folder}/eigen3.pc"
       "Name: Eigen3\nDescription: Eigen\nVersion: ${version}\nCflags: \"-I${EIGEN_HEADERS}\"\n")
endfunction()

# Copies the source tree as it is now, committed or not, to WORK/source.
function(copy_source)
  foreach(entry CMakeLists.txt LICENSE benchmarks cmake examples include tests)
    file(COPY "${SOURCE}/${entry}" DESTINATION "${WORK}/source")
  endforeach()
endfunction()

# Leaves an install in WORK/prefix that was made elsewhere, from a source tree that is gone.
function(install_and_move)
  copy_source()
  run("${CMAKE_COMMAND}" -S source -B library ${toolchain} "-DEigen3_DIR=${EIGEN_PACKAGE}"
      -DBUILD_TESTING=OFF)
  if(EXISTS "${WORK}/library/examples" OR EXISTS "${WORK}/library/tests")
    message(FATAL_ERROR "BUILD_TESTING=OFF leaves something to build")
  endif()
  run("${CMAKE_COMMAND}" --install library --prefix "${WORK}/before")
  file(RENAME "${WORK}/before" "${WORK}/prefix")
  file(REMOVE_RECURSE "${WORK}/source" "${WORK}/library")
endfunction()

# Configures the consumer afresh in WORK/build, and sets `failed` and `errors`.
function(try_configure)
  file(REMOVE_RECURSE "${WORK}/build")
  execute_process(COMMAND "${CMAKE_COMMAND}" -S "${consumer}" -B "${WORK}/build" ${toolchain}
                          -DVERSION=${VERSION} "-DEigen3_DIR=${EIGEN_PACKAGE}" ${ARGN}
                  RESULT_VARIABLE failed ERROR_VARIABLE errors)
  set(failed "${failed}" PARENT_SCOPE)
  set(errors "${errors}" PARENT_SCOPE)
endfunction()

function(expect_accepted)
  try_configure(${ARGN})
  if(failed)
    message(FATAL_ERROR "The consumer does not configure with ${ARGN}:\n${errors}")
  endif()
endfunction()

function(expect_refused reason)
  try_configure(${ARGN})
  string(REGEX REPLACE "[ \n]+" " " errors "${errors}") # CMake wraps its messages.
  if(NOT failed OR NOT errors MATCHES "${reason}")
    message(FATAL_ERROR "Expected the refusal \"${reason}\" with ${ARGN}, but got: ${errors}")
  endif()
endfunction()

# The consumer builds, gets the right answer, and installs nothing of ours.
function(expect_working)
  expect_accepted(${ARGN})
  run("${CMAKE_COMMAND}" --build build --config Debug)
  run("${WORK}/build/consumer" ${VERSION})
  run("${CMAKE_COMMAND}" --install build --config Debug --prefix "${WORK}/consumer-prefix")
  file(GLOB_RECURSE installed "${WORK}/consumer-prefix/*")
  if(installed)
    message(FATAL_ERROR "The consumer has no install rules, yet installed ${installed}")
  endif()
endfunction()
