# Rewrites the compilation database DATABASE with only the first command for each file.
cmake_minimum_required(VERSION 3.21)

file(READ "${DATABASE}" commands)
string(JSON count LENGTH "${commands}")
set(seen "")
set(kept "[]")
foreach(position RANGE 1 ${count})
  math(EXPR index "${position} - 1")
  string(JSON command GET "${commands}" ${index})
  string(JSON source GET "${command}" file)
  if(NOT source IN_LIST seen)
    list(APPEND seen "${source}")
    string(JSON kept SET "${kept}" ${count} "${command}") # An index past the end appends.
  endif()
endforeach()
file(WRITE "${DATABASE}" "${kept}")
