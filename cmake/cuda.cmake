# snipe_cuda: a library of its own, which the core loads when a GPU is wanted.

set(snipe_cuda_host_sources chunk.cpp device.cpp engine.cpp pipeline.cpp provider.cpp
                            shared_memory.cpp teams.cpp upload.cpp)
list(TRANSFORM snipe_cuda_host_sources PREPEND ${PROJECT_SOURCE_DIR}/src/backends/cuda/)
set(snipe_cuda_kernel_sources fused_double.cu fused_float.cu grid.cu results.cu bad_value.cu
                              sizes.cu statistics.cu)
list(TRANSFORM snipe_cuda_kernel_sources PREPEND ${PROJECT_SOURCE_DIR}/kernels/cuda/)

set(snipe_gpu_definitions SNIPE_TEAM="cuda/team.cuh")

if(NOT SNIPE_CUDA)
  return()
endif()
find_package(CUDAToolkit 12.8 QUIET)
if(NOT TARGET CUDA::cublas OR NOT TARGET CUDA::cusolver)
  message(STATUS "No CUDA Toolkit 12.8 or later with cuBLAS and cuSOLVER: building for the CPU alone")
  return()
endif()

if(NOT CMAKE_CUDA_COMPILER AND NOT DEFINED ENV{CUDACXX})
  set(CMAKE_CUDA_COMPILER ${CUDAToolkit_NVCC_EXECUTABLE})
endif()
if(SNIPE_CUDA STREQUAL native)
  include(${CMAKE_CURRENT_LIST_DIR}/native_gpu.cmake)
  if(NOT CMAKE_CUDA_ARCHITECTURES)
    return()
  endif()
elseif(NOT DEFINED CMAKE_CUDA_ARCHITECTURES AND NOT DEFINED ENV{CUDAARCHS})
  # Each serves its major version, except on Jetson boards. For those, and for later GPUs, the driver
  # compiles the PTX of the oldest.
  set(CMAKE_CUDA_ARCHITECTURES 75 80-real 90-real 100-real 120-real)
endif()
enable_language(CUDA)
# CMake 3.25.1 does not know that nvcc has C++20.
set(CMAKE_CUDA20_STANDARD_COMPILE_OPTION -std=c++20)
set(CMAKE_CUDA20_EXTENSION_COMPILE_OPTION -std=c++20)

add_library(snipe_cuda MODULE ${snipe_cuda_host_sources} ${snipe_cuda_kernel_sources})
snipe_configure(snipe_cuda)
# The name has the version, because the interface to the core is private.
set_target_properties(snipe_cuda PROPERTIES OUTPUT_NAME snipe_cuda-${PROJECT_VERSION}
  CUDA_STANDARD 20)
set_source_files_properties(${snipe_cuda_kernel_sources} PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
# The kit's script finds the node's own toolkit.
if(NOT SNIPE_KIT)
  set_target_properties(snipe_cuda PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
endif()
if(SKBUILD)
  # A process has one cuBLAS. If pip has installed NVIDIA's, PyTorch and JAX need that one, so it
  # comes ahead of the toolkit's.
  set(snipe_wheel_folders cu${CUDAToolkit_VERSION_MAJOR} cublas cusolver)
  list(TRANSFORM snipe_wheel_folders REPLACE "(.+)" "$ORIGIN/../nvidia/\\1/lib")
  set_target_properties(snipe_cuda PROPERTIES INSTALL_RPATH "${snipe_wheel_folders}")
endif()
set(snipe_nvcc_flags --fmad=false -Xfatbin=-compress-all -Xptxas=-warn-spills
                     -Xcompiler=-Wall,-Wextra)
if(SNIPE_STRICT)
  list(APPEND snipe_nvcc_flags -Werror=all-warnings)
  find_package(Python REQUIRED COMPONENTS Interpreter)
  set_target_properties(snipe_cuda PROPERTIES
    CUDA_COMPILER_LAUNCHER "${Python_EXECUTABLE};${PROJECT_SOURCE_DIR}/cmake/kernel_limits.py")
endif()
target_compile_options(snipe_cuda PRIVATE "$<$<COMPILE_LANGUAGE:CUDA>:${snipe_nvcc_flags}>")
target_compile_definitions(snipe_cuda PRIVATE "$<$<COMPILE_LANGUAGE:CUDA>:${snipe_gpu_definitions}>")
target_link_libraries(snipe_cuda PRIVATE CUDA::cudart_static CUDA::cublas CUDA::cusolver)
target_link_options(snipe_cuda PRIVATE LINKER:--no-undefined)
