option(SNIPE_EMULATOR "Test the CUDA sources on an emulated GPU" ON)

find_package(GTest REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(lapacke REQUIRED IMPORTED_TARGET lapacke)
if(SNIPE_KIT)
  # The reference LAPACK and BLAS, linked statically, are far smaller than OpenBLAS.
  find_library(SNIPE_STATIC_LAPACK lapack/liblapack.a REQUIRED)
  find_library(SNIPE_STATIC_BLAS blas/libblas.a REQUIRED)
  set_target_properties(PkgConfig::lapacke PROPERTIES INTERFACE_LINK_LIBRARIES
    "-l:liblapacke.a;${SNIPE_STATIC_LAPACK};${SNIPE_STATIC_BLAS};-l:libgfortran.a;-l:libquadmath.a")
endif()

# The tests spend their time in the library, and optimising them would take longer than running them.
function(snipe_configure_test target)
  snipe_configure(${target})
  target_include_directories(${target} PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
  target_link_libraries(${target} PRIVATE GTest::gtest_main PkgConfig::lapacke)
  if(NOT "OPTIMISED" IN_LIST ARGN)
    target_compile_options(${target} PRIVATE -O0)
  endif()
endfunction()

function(snipe_add_test name)
  add_test(NAME ${name} COMMAND ${ARGN})
  set_tests_properties(${name} PROPERTIES ENVIRONMENT
    "OPENBLAS_NUM_THREADS=1;OMP_WAIT_POLICY=passive;PYTHONDONTWRITEBYTECODE=1;${snipe_test_environment}")
endfunction()

add_library(snipe_support OBJECT support/data.cpp support/oracle.cpp)
snipe_configure_test(snipe_support OPTIMISED)
add_library(snipe_suite OBJECT suite/fixture.cpp suite/agreement_test.cpp suite/independence_test.cpp
  suite/invariance_test.cpp suite/reference_test.cpp suite/results_test.cpp suite/robustness_test.cpp
  suite/shapes_test.cpp suite/trial_test.cpp)
snipe_configure_test(snipe_suite)

add_executable(snipe_backend_tests suite/cpu_platforms.cpp)
snipe_configure_test(snipe_backend_tests)
target_link_libraries(snipe_backend_tests PRIVATE snipe_suite snipe_support snipe_internal)
snipe_add_test(backends snipe_backend_tests)

# The suite for a real GPU, which the kit runs.
if(TARGET snipe_cuda)
  add_executable(snipe_gpu_tests gpu/platforms.cpp gpu/scale_test.cpp suite/device_test.cpp)
  snipe_configure_test(snipe_gpu_tests)
  target_link_libraries(snipe_gpu_tests PRIVATE snipe_suite snipe_support snipe_internal CUDA::cudart)
endif()

find_package(Threads REQUIRED)
add_executable(snipe_thread_tests core/thread_test.cpp)
snipe_configure_test(snipe_thread_tests)
target_link_libraries(snipe_thread_tests PRIVATE snipe_support snipe_internal Threads::Threads
  $<TARGET_NAME_IF_EXISTS:OpenMP::OpenMP_CXX>)
snipe_add_test(threads snipe_thread_tests)

add_executable(snipe_host_tests core/guest_test.cpp core/split_test.cpp core/wide_test.cpp)
snipe_configure_test(snipe_host_tests)
target_link_libraries(snipe_host_tests PRIVATE snipe_support snipe_internal Threads::Threads
  $<TARGET_NAME_IF_EXISTS:OpenMP::OpenMP_CXX>)
target_compile_options(snipe_host_tests PRIVATE -Wno-unknown-pragmas)
snipe_add_test(hosts snipe_host_tests)

add_executable(snipe_allocation_tests core/allocation_test.cpp)
snipe_configure_test(snipe_allocation_tests)
target_link_libraries(snipe_allocation_tests PRIVATE snipe_support snipe_internal)
snipe_add_test(allocations snipe_allocation_tests)

add_executable(snipe_unit_tests kernels/kernel_test.cpp kernels/layout_test.cpp kernels/view_test.cpp
  core/api_test.cpp
  core/c_test.cpp core/model_file_test.cpp core/trust_test.cpp io/number_test.cpp sweep/paper_test.cpp sweep/sweep_test.cpp)
snipe_configure_test(snipe_unit_tests)
target_link_libraries(snipe_unit_tests PRIVATE snipe_support snipe_internal Eigen3::Eigen)
snipe_add_test(units snipe_unit_tests)

include(cuda/emulator.cmake)
include(fuzz/fuzz.cmake)

# The command line, the Python package and the installed package.
if(TARGET snipe_cli AND TARGET snipe_python)
  snipe_add_program(snipe_without_netcdf snipe-without-netcdf ../src/cli/main.cpp)
  target_sources(snipe_without_netcdf PRIVATE ../src/io/netcdf/absent.cpp)
  set(snipe_test_environment "PYTHONPATH=${PROJECT_BINARY_DIR}/python;SNIPE_BUILD=${PROJECT_BINARY_DIR}")
  foreach(folder cli python package)
    snipe_add_test(${folder} ${Python_EXECUTABLE} -m pytest -q -p no:cacheprovider ${CMAKE_CURRENT_SOURCE_DIR}/${folder})
  endforeach()
endif()

# The readers under the sanitizers, whose findings must not pass for refusals.
if(TARGET snipe_cli AND SNIPE_SANITIZERS STREQUAL "address,undefined" AND Python_EXECUTABLE)
  set(snipe_test_environment
    "SNIPE_BUILD=${PROJECT_BINARY_DIR};SNIPE_DRESSED=1000:1040;ASAN_OPTIONS=exitcode=99;UBSAN_OPTIONS=exitcode=99")
  set(files dressed_tables formats headers long_tables netcdf reading)
  list(TRANSFORM files REPLACE ".+" "${CMAKE_CURRENT_SOURCE_DIR}/cli/test_\\0.py")
  snipe_add_test(readers ${Python_EXECUTABLE} -m pytest -q -p no:cacheprovider ${files}
    -k "not without_the_library")
endif()
