# Copies the archive INPUT to OUTPUT, with vigil_ before each global symbol that it defines, so that
# a program can link another Cyclone DDS too. Names that start so already stay as they are.
cmake_minimum_required(VERSION 3.22)

execute_process(COMMAND "${NM}" --extern-only --defined-only --portability "${INPUT}"
  OUTPUT_VARIABLE listing COMMAND_ERROR_IS_FATAL ANY)
string(REGEX MATCHALL "\n[^ \n]+ [A-Za-z] " symbols "${listing}")
list(TRANSFORM symbols REPLACE "\n([^ ]+) . " "\\1")
list(REMOVE_DUPLICATES symbols)
list(FILTER symbols EXCLUDE REGEX "^vigil_")
list(TRANSFORM symbols REPLACE ".+" "\\0 vigil_\\0\n")
file(WRITE "${OUTPUT}.names" ${symbols})
execute_process(COMMAND "${OBJCOPY}" "--redefine-syms=${OUTPUT}.names" "${INPUT}" "${OUTPUT}"
  COMMAND_ERROR_IS_FATAL ANY)
