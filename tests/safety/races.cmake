# Instruments the C++ code for ThreadSanitizer, but links VIGIL_RACE_RUNTIME in place of the
# compiler's own, which may be too old for Rust's code.

add_compile_options(-g1 -fsanitize=thread)
string(CONCAT CMAKE_EXE_LINKER_FLAGS "-rdynamic -Wl,--whole-archive ${VIGIL_RACE_RUNTIME} "
  "-Wl,--no-whole-archive -lm")
