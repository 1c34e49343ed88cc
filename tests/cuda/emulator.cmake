# The shipped CUDA sources, built for the host against the toolkit's headers and our stand-ins.

find_package(CUDAToolkit 12.8 QUIET)
find_package(Boost QUIET COMPONENTS context)
if(NOT SNIPE_EMULATOR OR NOT CUDAToolkit_FOUND OR NOT Boost_FOUND)
  message(STATUS "Not testing the CUDA sources: that needs the toolkit's headers and Boost.Context")
  return()
endif()

set(SNIPE_EMULATED_KERNEL_FLAGS "" CACHE STRING "For the emulated kernels alone")

add_library(snipe_emulated_gpu OBJECT cuda/grid.cpp cuda/libraries.cpp cuda/runtime.cpp
  cuda/streams.cpp  ${snipe_cuda_host_sources} ${snipe_cuda_kernel_sources})
snipe_configure_test(snipe_emulated_gpu OPTIMISED)
set_source_files_properties(${snipe_cuda_kernel_sources} PROPERTIES LANGUAGE CXX
  COMPILE_DEFINITIONS "${snipe_gpu_definitions};THRUST_DEVICE_SYSTEM=THRUST_DEVICE_SYSTEM_CPP"
  COMPILE_OPTIONS "-include;cuda/shim.hpp;${SNIPE_EMULATED_KERNEL_FLAGS}")
set_source_files_properties(${PROJECT_SOURCE_DIR}/kernels/cuda/statistics.cu PROPERTIES
  COMPILE_OPTIONS "-include;cuda/thrust_shim.hpp")
find_path(SNIPE_THRUST_FOLDER thrust/sort.h HINTS ${CUDAToolkit_INCLUDE_DIRS} PATH_SUFFIXES cccl REQUIRED)
target_include_directories(snipe_emulated_gpu SYSTEM PUBLIC ${CUDAToolkit_INCLUDE_DIRS} ${SNIPE_THRUST_FOLDER})
target_link_libraries(snipe_emulated_gpu PUBLIC Boost::context)

add_executable(snipe_emulator_tests cuda/host_test.cpp cuda/platforms.cpp
  ${snipe_kernel_objects} $<TARGET_OBJECTS:snipe_core>)
snipe_configure_test(snipe_emulator_tests)
target_link_libraries(snipe_emulator_tests PRIVATE snipe_suite snipe_support snipe_emulated_gpu ${OpenMP_CXX_LIBRARIES})
snipe_add_test(emulator snipe_emulator_tests)
