# cmake -D VIGIL=<the command> -D WORK=<a scratch folder> -P command_test.cmake
#
# Checks the files that `vigil idl` writes, and those that it must not.

function(run_idl expected_status expected_message)
  execute_process(COMMAND "${VIGIL}" idl ${ARGN}
    WORKING_DIRECTORY "${WORK}" RESULT_VARIABLE status ERROR_VARIABLE message)
  if(NOT status EQUAL expected_status OR NOT message MATCHES "${expected_message}")
    message(FATAL_ERROR "vigil idl ${ARGN} gave ${status} and: ${message}")
  endif()
endfunction()

function(expect_files folder)
  file(GLOB found RELATIVE "${WORK}/${folder}" "${WORK}/${folder}/*")
  if(NOT found STREQUAL "${ARGN}")
    message(FATAL_ERROR "${folder} has '${found}' and not '${ARGN}'")
  endif()
endfunction()

file(REMOVE_RECURSE "${WORK}")
file(WRITE "${WORK}/my types/Base.idl" "struct Base { long a[SIZE]; };")
file(WRITE "${WORK}/Good.v1.idl" "#include <Base.idl>\nstruct Good : Base {};")
file(WRITE "${WORK}/Bad.idl" "struct Bad { Nope n; };")
file(WRITE "${WORK}/again/Good.v1.idl" "struct Again {};")
set(options -I "my types" -DSIZE=2 -o out)

run_idl(1 "^Bad.idl:1:14: error: `Nope`" ${options} Good.v1.idl Bad.idl)
run_idl(1 "cannot read Missing.idl" ${options} Good.v1.idl Missing.idl)
run_idl(1 "another file also makes" ${options} Good.v1.idl again/Good.v1.idl)
expect_files(out)

file(MAKE_DIRECTORY "${WORK}/blocked/Good.v1_DCPS.hpp")
run_idl(1 "cannot write it" -o blocked again/Good.v1.idl)
expect_files(blocked Good.v1_DCPS.hpp)

run_idl(0 "^$" ${options} --depfile out/Good.d Good.v1.idl)
expect_files(out Good.d Good.v1.hpp Good.v1_DCPS.hpp)
file(READ "${WORK}/out/Good.d" rule)
if(NOT rule MATCHES "^/.*/out/Good.v1.hpp: /.*/Good.v1.idl /.*/my\\\\ types/Base.idl\n$")
  message(FATAL_ERROR "The rule is: ${rule}")
endif()
