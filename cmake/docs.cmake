# The target `docs` writes the reference to html/ in the build folder. Any warning fails it, and a
# public name without a doc comment is a warning.

function(kalman_add_docs)
  find_package(Doxygen QUIET)
  if(NOT DOXYGEN_FOUND)
    return()
  endif()
  set(DOXYGEN_PROJECT_NUMBER ${KALMAN_VERSION})
  set(DOXYGEN_QUIET YES)
  set(DOXYGEN_WARN_IF_UNDOCUMENTED YES)
  set(DOXYGEN_WARN_AS_ERROR FAIL_ON_WARNINGS)
  set(DOXYGEN_EXCLUDE "${PROJECT_SOURCE_DIR}/include/kalman/kernels")
  set(DOXYGEN_EXCLUDE_SYMBOLS detail "*::detail" "*::detail::*" Eigen "Eigen::*" std "std::*")
  set(DOXYGEN_STRIP_FROM_PATH "${PROJECT_SOURCE_DIR}/include")
  set(DOXYGEN_STRIP_FROM_INC_PATH "${PROJECT_SOURCE_DIR}/include")
  set(DOXYGEN_JAVADOC_AUTOBRIEF YES)
  set(DOXYGEN_DISTRIBUTE_GROUP_DOC YES)
  set(DOXYGEN_HAVE_DOT NO)
  set(DOXYGEN_MACRO_EXPANSION YES)
  set(DOXYGEN_EXPAND_ONLY_PREDEF YES)
  set(DOXYGEN_PREDEFINED KALMAN_INLINE=inline KALMAN_LAMBDA= KALMAN_NOINLINE= KALMAN_COLD=
                         KALMAN_FLATTEN= KALMAN_UNROLL= KALMAN_NAMESPACE=kalman)
  doxygen_add_docs(docs "${PROJECT_SOURCE_DIR}/include" COMMENT "Writing the reference")
endfunction()

kalman_add_docs()
