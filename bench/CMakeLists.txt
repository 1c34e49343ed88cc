find_package(benchmark REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(openblas REQUIRED IMPORTED_TARGET openblas lapacke)

add_executable(snipe_benchmarks stages.cpp whole.cpp)
snipe_configure(snipe_benchmarks)
target_link_libraries(snipe_benchmarks PRIVATE snipe_internal benchmark::benchmark_main)
set_source_files_properties(stages.cpp PROPERTIES COMPILE_OPTIONS "-march=native;-mtune=generic"
  COMPILE_DEFINITIONS SNIPE_TARGET=native)

add_executable(snipe_calls EXCLUDE_FROM_ALL calls.cpp)
snipe_configure(snipe_calls)
target_link_libraries(snipe_calls PRIVATE snipe_internal)

# The peers get the flags that their users would choose, and none of ours. Two are held to AVX2.
foreach(peer eigen lapack yardstick per_sample)
  string(REPLACE yardstick eigen source ${peer})
  add_executable(snipe_peer_${peer} EXCLUDE_FROM_ALL peers/${source}.cpp)
  target_compile_features(snipe_peer_${peer} PRIVATE cxx_std_20)
  if(peer MATCHES "yardstick|per_sample" AND TARGET snipe_avx2)
    target_compile_options(snipe_peer_${peer} PRIVATE -O3 ${snipe_flags_avx2})
  else()
    target_compile_options(snipe_peer_${peer} PRIVATE -O3 -march=native)
  endif()
  target_link_libraries(snipe_peer_${peer} PRIVATE Eigen3::Eigen)
endforeach()
target_link_libraries(snipe_peer_lapack PRIVATE PkgConfig::openblas)

# Counts under the emulator, which need Clang's hooks in the kernels: see the preset `count`.
if(TARGET snipe_emulated_gpu)
  add_executable(snipe_gpu_counts EXCLUDE_FROM_ALL gpu/cases.cpp)
  add_executable(snipe_gpu_host_work EXCLUDE_FROM_ALL gpu/host_work.cpp)
  foreach(program snipe_gpu_counts snipe_gpu_host_work)
    snipe_configure(${program})
    target_sources(${program} PRIVATE gpu/counter.cpp ${snipe_kernel_objects} $<TARGET_OBJECTS:snipe_core>)
    target_include_directories(${program} PRIVATE . ../tests)
    target_link_libraries(${program} PRIVATE snipe_emulated_gpu PkgConfig::openblas ${OpenMP_CXX_LIBRARIES})
  endforeach()
endif()
