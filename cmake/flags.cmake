# Gives one of our own targets the project's headers, warnings and visibility. None of it reaches
# those who link the target.
function(snipe_configure target)
  target_include_directories(${target} PRIVATE
    ${snipe_SOURCE_DIR}/include ${snipe_SOURCE_DIR}/kernels ${snipe_SOURCE_DIR}/src)
  set_target_properties(${target} PROPERTIES
    CXX_STANDARD 20 CXX_STANDARD_REQUIRED ON CXX_EXTENSIONS OFF POSITION_INDEPENDENT_CODE ON
    C_VISIBILITY_PRESET hidden CXX_VISIBILITY_PRESET hidden CUDA_VISIBILITY_PRESET hidden
    VISIBILITY_INLINES_HIDDEN ON)
  # The kernels fuse only where they say so, which keeps every layout's results the same.
  set(flags -Wall -Wextra -Wshadow -ffp-contract=off -fno-math-errno
            -ffile-prefix-map=${snipe_SOURCE_DIR}/=)
  # The kernels are vectorised by hand. GCC's -O3 takes five times as long over them, for no gain.
  list(APPEND flags $<$<CONFIG:Release>:-O2>
    "$<$<AND:$<CONFIG:Release>,$<CXX_COMPILER_ID:GNU>>:-fpeel-loops$<SEMICOLON>--param=max-completely-peeled-insns=1000>")
  if(SNIPE_STRICT)
    list(APPEND flags -Werror)
  endif()
  if(SNIPE_SANITIZERS)
    list(APPEND flags -fsanitize=${SNIPE_SANITIZERS} -fno-sanitize-recover=all)
    target_compile_definitions(${target} PRIVATE SNIPE_CHECKS_BOUNDS)
    if(CMAKE_CXX_COMPILER_ID STREQUAL GNU)
      # With these checks inline, the kernels take five times as long to compile.
      list(APPEND flags -fno-sanitize=null,alignment,pointer-overflow,object-size
        -fno-sanitize-address-use-after-scope --param=asan-instrumentation-with-call-threshold=0)
    endif()
    target_link_options(${target} PRIVATE -fsanitize=${SNIPE_SANITIZERS})
  endif()
  target_compile_options(${target} PRIVATE "$<$<COMPILE_LANGUAGE:C,CXX>:${flags}>")
endfunction()
