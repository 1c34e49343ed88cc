# Sets CMAKE_CUDA_ARCHITECTURES to this machine's GPUs, as far as nvcc can build for them.

execute_process(COMMAND nvidia-smi --query-gpu=compute_cap --format=csv,noheader
  OUTPUT_VARIABLE snipe_capabilities ERROR_QUIET)
execute_process(COMMAND ${CUDAToolkit_NVCC_EXECUTABLE} --list-gpu-code OUTPUT_VARIABLE snipe_known_code)
string(REGEX MATCHALL "[0-9]+\\.[0-9]" snipe_capabilities "${snipe_capabilities}")
string(REPLACE . "" snipe_capabilities "${snipe_capabilities}")
list(REMOVE_DUPLICATES snipe_capabilities)

set(CMAKE_CUDA_ARCHITECTURES "")
foreach(capability IN LISTS snipe_capabilities)
  if(capability GREATER_EQUAL 75 AND snipe_known_code MATCHES "sm_${capability}\n")
    list(APPEND CMAKE_CUDA_ARCHITECTURES ${capability}-real)
  endif()
endforeach()
if(NOT CMAKE_CUDA_ARCHITECTURES)
  message(STATUS "No GPU here that nvcc can build for: building for the CPU alone")
  return()
endif()

# Nobody has asked for the GPU, so an nvcc that refuses the host's compiler must not end the build.
execute_process(COMMAND ${CUDAToolkit_NVCC_EXECUTABLE} -std=c++20 -x cu -c /dev/null
  -o ${PROJECT_BINARY_DIR}/empty.cu.o RESULT_VARIABLE snipe_failed ERROR_VARIABLE snipe_cause)
if(snipe_failed)
  message(WARNING "Building for the CPU alone, since nvcc does not work: ${snipe_cause}")
  set(CMAKE_CUDA_ARCHITECTURES "")
endif()
