# snipe::snipe; and for our own front ends snipe_internal, which hides nothing and has all the tables.

# pip puts Eigen under cmeel.prefix. Version 5 refuses a request for 3.4, so none is made.
find_package(Eigen3 REQUIRED NO_MODULE PATH_SUFFIXES cmeel.prefix)
if(Eigen3_VERSION VERSION_LESS 3.4)
  message(FATAL_ERROR "snipe needs Eigen 3.4 or later, and ${Eigen3_DIR} has ${Eigen3_VERSION}")
endif()
find_package(OpenMP COMPONENTS CXX)

set(snipe_flags_baseline "")
set(snipe_flags_avx2 -mavx2 -mfma)
set(snipe_flags_avx512 -mavx512f -mavx512dq -mavx512vl -mavx512bw -mfma)
set(snipe_targets baseline)
option(SNIPE_AVX "Build the kernels for AVX2 and AVX-512 too" ON)
option(SNIPE_NATIVE "Build the kernels for this machine's processor alone" OFF)
if(SNIPE_AVX AND CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  list(APPEND snipe_targets avx2 avx512)
  if(SNIPE_NATIVE)
    include(CheckCXXSourceRuns)
    check_cxx_source_runs([[int main() { return !__builtin_cpu_supports("avx2"); }]] snipe_runs_avx2)
    check_cxx_source_runs([[int main() { return !__builtin_cpu_supports("avx512bw"); }]] snipe_runs_avx512)
    if(snipe_runs_avx512)
      set(snipe_targets avx512)
    elseif(snipe_runs_avx2)
      set(snipe_targets avx2)
    else()
      set(snipe_targets baseline)
    endif()
  endif()
endif()

set(snipe_kernel_objects "")
foreach(target IN LISTS snipe_targets)
  add_library(snipe_${target} OBJECT kernels/cpu/target.cpp)
  snipe_configure(snipe_${target})
  target_compile_definitions(snipe_${target} PRIVATE SNIPE_TARGET=${target} SNIPE_TILES="cpu/scalar_tile.hpp")
  target_compile_options(snipe_${target} PRIVATE ${snipe_flags_${target}})
  # Few processors are left that need the baseline where there is a choice.
  if(SNIPE_SANITIZERS OR (target STREQUAL baseline AND avx2 IN_LIST snipe_targets))
    target_compile_definitions(snipe_${target} PRIVATE SNIPE_FEW_SIZES)
  endif()
  list(APPEND snipe_kernel_objects $<TARGET_OBJECTS:snipe_${target}>)
endforeach()

# One file for each method. They compile together, and so share Eigen's templates.
file(GLOB_RECURSE snipe_reference_sources CONFIGURE_DEPENDS src/reference/*.cpp)
add_library(snipe_references OBJECT ${snipe_reference_sources})
set_target_properties(snipe_references PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
list(APPEND snipe_kernel_objects $<TARGET_OBJECTS:snipe_references>)

add_library(snipe_core OBJECT
  src/backends/arithmetic.cpp src/backends/collective.cpp
  src/backends/cpu_engine.cpp src/backends/fork.cpp src/backends/groups.cpp
  src/backends/state_layout.cpp src/backends/threads.cpp
  src/backends/simd/exchange.cpp src/backends/simd/instruction_sets.cpp src/backends/simd/layout_choice.cpp
  src/backends/simd/provider.cpp src/backends/simd/replicated_engine.cpp
  src/backends/simd/sliced_engine.cpp src/backends/simd/slices.cpp src/backends/eigen/provider.cpp
  src/core/atomic_file.cpp src/core/batch.cpp src/core/choose.cpp src/core/ensemble.cpp
  src/core/estimate.cpp src/core/estimate_fit.cpp src/core/estimate_state.cpp src/core/known_answer.cpp
  src/core/files.cpp src/core/input.cpp src/core/merge.cpp src/core/history.cpp
  src/core/model_reader.cpp src/core/model_writer.cpp src/core/options.cpp
  src/core/report.cpp src/core/results.cpp src/core/settings.cpp src/core/split_task.cpp
  src/core/subspace.cpp src/core/upgrade.cpp src/core/without_rows.cpp
  src/sweep/distribution.cpp src/sweep/experiment.cpp src/sweep/generator.cpp src/sweep/journal.cpp
  src/sweep/old_checkpoint.cpp src/sweep/report.cpp src/sweep/source.cpp src/sweep/sweep.cpp
  src/c/batches.cpp src/c/estimates.cpp src/c/options.cpp src/c/sweeps.cpp src/c/tickets.cpp
  # What `validate` needs of the table layer.
  src/tables/audit/markers.cpp src/tables/bounds.cpp src/tables/comparison.cpp src/tables/factor_fit.cpp
  src/tables/filler.cpp src/tables/filler_impute.cpp src/tables/holdout.cpp src/tables/imputer.cpp
  src/tables/judge.cpp src/tables/links.cpp src/tables/live_filler.cpp src/tables/message.cpp
  src/tables/model.cpp src/tables/plan.cpp src/tables/posterior.cpp src/tables/profile.cpp
  src/tables/rank_search.cpp src/tables/row_sample.cpp src/tables/scales.cpp
  src/tables/subspace_iteration.cpp src/tables/workers.cpp)
# The rest of it, for the command line and Python.
add_library(snipe_tables OBJECT EXCLUDE_FROM_ALL
  src/tables/advice.cpp src/tables/model_section.cpp src/tables/workflow.cpp
  src/tables/audit/column_names.cpp src/tables/audit/label_columns.cpp src/tables/audit/summary_rows.cpp
  src/tables/time/clock.cpp src/tables/time/series_feed.cpp src/tables/time/time_column.cpp
  src/tables/time/timeline.cpp src/tables/time/timestamp.cpp
  src/tables/series/band.cpp src/tables/series/blend.cpp
  src/tables/series/dynamics.cpp src/tables/series/dynamics_fit.cpp src/tables/series/gaps.cpp
  src/tables/series/live_series.cpp src/tables/series/model_time.cpp src/tables/series/order.cpp
  src/tables/series/series_stream.cpp src/tables/series/shocks.cpp src/tables/series/smoother.cpp
  src/tables/series/stretch_sample.cpp src/tables/series/time_choice.cpp
  src/tables/series/time_filler.cpp src/tables/series/time_model.cpp)
foreach(part snipe_references snipe_core snipe_tables)
  snipe_configure(${part})
  target_link_libraries(${part} PRIVATE Eigen3::Eigen)
  target_compile_definitions(${part} PRIVATE EIGEN_DONT_PARALLELIZE)
endforeach()
list(TRANSFORM snipe_targets PREPEND SNIPE_HAS_ OUTPUT_VARIABLE snipe_built_sets)
target_link_libraries(snipe_core PRIVATE $<TARGET_NAME_IF_EXISTS:OpenMP::OpenMP_CXX>)
target_compile_definitions(snipe_core PRIVATE ${snipe_built_sets})
if(NOT OpenMP_CXX_FOUND)
  target_compile_options(snipe_core PRIVATE -Wno-unknown-pragmas)
endif()

# Apart from the rest, so that tests can link an emulated GPU in its place.
add_library(snipe_loader OBJECT src/backends/cuda/loader.cpp)
snipe_configure(snipe_loader)
if(TARGET snipe_cuda)
  target_compile_definitions(snipe_loader PRIVATE SNIPE_LIBRARY_FOLDER="${CMAKE_INSTALL_LIBDIR}"
    SNIPE_CUDA_LIBRARY="$<TARGET_FILE_NAME:snipe_cuda>")
endif()

set(snipe_objects ${snipe_kernel_objects} $<TARGET_OBJECTS:snipe_core> $<TARGET_OBJECTS:snipe_loader>)
add_library(snipe ${snipe_objects})
add_library(snipe_internal STATIC EXCLUDE_FROM_ALL ${snipe_objects} $<TARGET_OBJECTS:snipe_tables>)
add_library(snipe::snipe ALIAS snipe)
foreach(library snipe snipe_internal)
  snipe_configure(${library})
  set_target_properties(${library} PROPERTIES LINKER_LANGUAGE CXX)
  target_link_libraries(${library} PRIVATE ${OpenMP_CXX_LIBRARIES} ${CMAKE_DL_LIBS})
endforeach()
# The SOVERSION rises whenever the size of a public C++ type changes.
set_target_properties(snipe PROPERTIES VERSION 2.${PROJECT_VERSION_MINOR}.${PROJECT_VERSION_PATCH} SOVERSION 2)
if(NOT SNIPE_SANITIZERS)
  target_link_options(snipe PRIVATE LINKER:--no-undefined)
endif()
# A host project without C++ knows none of its features, and would fail on this one.
target_compile_features(snipe INTERFACE
  $<BUILD_INTERFACE:$<$<BOOL:$<CXX_COMPILER_ID>>:cxx_std_20>>
  $<INSTALL_INTERFACE:$<$<BOOL:$<CXX_COMPILER_ID>>:cxx_std_20>>)
target_include_directories(snipe INTERFACE
  $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
