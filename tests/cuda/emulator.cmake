# The shipped CUDA sources, built for the host against the toolkit's headers and our stand-ins.

if(SNIPE_EMULATOR)
  find_package(CUDAToolkit 12.8 QUIET)
  find_package(Boost QUIET COMPONENTS context)
endif()
if(NOT SNIPE_EMULATOR OR NOT CUDAToolkit_FOUND OR NOT Boost_FOUND)
  message(STATUS "Not testing the CUDA sources: that needs the toolkit's headers and Boost.Context")
  return()
endif()

set(SNIPE_EMULATED_KERNEL_FLAGS "" CACHE STRING "For the emulated kernels alone")

add_library(snipe_emulated_gpu OBJECT cuda/grid.cpp cuda/libraries.cpp cuda/runtime.cpp
  cuda/streams.cpp ${snipe_cuda_host_sources} ${snipe_cuda_kernel_sources})
snipe_configure_test(snipe_emulated_gpu OPTIMISED)
set_source_files_properties(${snipe_cuda_kernel_sources} PROPERTIES LANGUAGE CXX
  COMPILE_DEFINITIONS "${snipe_gpu_definitions};THRUST_DEVICE_SYSTEM=THRUST_DEVICE_SYSTEM_CPP"
  COMPILE_OPTIONS "-include;cuda/shim.hpp;${SNIPE_EMULATED_KERNEL_FLAGS}")
set_source_files_properties(${PROJECT_SOURCE_DIR}/kernels/cuda/statistics.cu PROPERTIES
  COMPILE_OPTIONS "-include;cuda/thrust_shim.hpp")
find_path(SNIPE_THRUST_FOLDER thrust/sort.h HINTS ${CUDAToolkit_INCLUDE_DIRS} PATH_SUFFIXES cccl REQUIRED)
target_include_directories(snipe_emulated_gpu SYSTEM PUBLIC ${CUDAToolkit_INCLUDE_DIRS} ${SNIPE_THRUST_FOLDER})
target_link_libraries(snipe_emulated_gpu PUBLIC Boost::context)

add_executable(snipe_emulator_tests cuda/choice_test.cpp cuda/failure_test.cpp
  cuda/known_answer_test.cpp cuda/launch_test.cpp cuda/upload_test.cpp cuda/platforms.cpp suite/device_test.cpp ${snipe_kernel_objects} $<TARGET_OBJECTS:snipe_core>)
snipe_configure_test(snipe_emulator_tests)
target_link_libraries(snipe_emulator_tests PRIVATE snipe_suite snipe_support snipe_emulated_gpu ${OpenMP_CXX_LIBRARIES})
# Two halves, which run side by side.
snipe_add_test(emulator_0 ${CMAKE_COMMAND} -E env GTEST_TOTAL_SHARDS=2 GTEST_SHARD_INDEX=0 $<TARGET_FILE:snipe_emulator_tests>)
snipe_add_test(emulator_1 ${CMAKE_COMMAND} -E env GTEST_TOTAL_SHARDS=2 GTEST_SHARD_INDEX=1 $<TARGET_FILE:snipe_emulator_tests>)

if(TARGET snipe_python)
  nanobind_add_module(snipe_emulated_python cuda/python_memory.cpp $<TARGET_OBJECTS:snipe_python>
    ${snipe_kernel_objects} $<TARGET_OBJECTS:snipe_core> $<TARGET_OBJECTS:snipe_tables>)
  snipe_configure(snipe_emulated_python)
  target_link_libraries(snipe_emulated_python PRIVATE snipe_emulated_gpu PkgConfig::lapacke ${OpenMP_CXX_LIBRARIES})
  set_target_properties(snipe_emulated_python PROPERTIES OUTPUT_NAME _core
    LIBRARY_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}/python/snipe)
  snipe_link_python_sources(${CMAKE_CURRENT_BINARY_DIR}/python)
  snipe_add_test(dlpack ${CMAKE_COMMAND} -E env PYTHONPATH=${CMAKE_CURRENT_BINARY_DIR}/python
    ${Python_EXECUTABLE} -m pytest -q -p no:cacheprovider ${CMAKE_CURRENT_SOURCE_DIR}/cuda)
endif()
