# snipe::snipe, and snipe_internal: the same code with nothing hidden, for our own front ends.

# pip puts Eigen under cmeel.prefix.
find_package(Eigen3 3.4 REQUIRED NO_MODULE PATH_SUFFIXES cmeel.prefix)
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
  target_compile_definitions(snipe_${target} PRIVATE SNIPE_TARGET=${target})
  target_compile_options(snipe_${target} PRIVATE ${snipe_flags_${target}})
  list(APPEND snipe_kernel_objects $<TARGET_OBJECTS:snipe_${target}>)
endforeach()

add_library(snipe_core OBJECT
  src/backends/arithmetic.cpp src/backends/collective.cpp
  src/backends/cpu_engine.cpp src/backends/fork.cpp src/backends/groups.cpp
  src/backends/state_layout.cpp src/backends/threads.cpp
  src/backends/simd/exchange.cpp src/backends/simd/instruction_sets.cpp src/backends/simd/late_choice.cpp
  src/backends/simd/provider.cpp src/backends/simd/replicated_engine.cpp
  src/backends/simd/sliced_engine.cpp src/backends/simd/slices.cpp
  src/backends/eigen/linear_algebra.cpp src/backends/eigen/provider.cpp
  src/core/atomic_file.cpp src/core/batch.cpp src/core/choose.cpp src/core/ensemble.cpp
  src/core/estimate.cpp src/core/estimate_fit.cpp src/core/estimate_state.cpp src/core/known_answer.cpp
  src/core/files.cpp src/core/input.cpp src/core/merge.cpp src/core/merged_sketch.cpp
  src/core/message.cpp src/core/model_reader.cpp src/core/model_writer.cpp src/core/options.cpp
  src/core/report.cpp src/core/results.cpp src/core/settings.cpp src/core/split_task.cpp
  src/core/subspace.cpp src/core/without_rows.cpp
  src/tables/advice.cpp src/tables/bounds.cpp src/tables/comparison.cpp src/tables/factor_fit.cpp
  src/tables/filler.cpp
  src/tables/filler_impute.cpp src/tables/holdout.cpp src/tables/imputer.cpp src/tables/judge.cpp
  src/tables/links.cpp src/tables/live_filler.cpp
  src/tables/model.cpp src/tables/model_section.cpp
  src/tables/plan.cpp src/tables/posterior.cpp src/tables/profile.cpp src/tables/rank_search.cpp
  src/tables/row_sample.cpp src/tables/scales.cpp src/tables/workers.cpp src/tables/workflow.cpp
  src/tables/audit/column_names.cpp src/tables/audit/label_columns.cpp src/tables/audit/markers.cpp
  src/tables/audit/summary_rows.cpp
  src/tables/time/clock.cpp src/tables/time/series_feed.cpp src/tables/time/time_column.cpp
  src/tables/time/timeline.cpp src/tables/time/timestamp.cpp
  src/tables/series/band.cpp src/tables/series/blend.cpp
  src/tables/series/dynamics.cpp src/tables/series/dynamics_fit.cpp src/tables/series/gaps.cpp
  src/tables/series/live_series.cpp src/tables/series/order.cpp
  src/tables/series/series_stream.cpp src/tables/series/shocks.cpp src/tables/series/smoother.cpp
  src/tables/series/stretch_sample.cpp src/tables/series/time_choice.cpp
  src/tables/series/time_filler.cpp src/tables/series/time_model.cpp
  src/sweep/distribution.cpp src/sweep/experiment.cpp src/sweep/generator.cpp
  src/sweep/journal.cpp src/sweep/report.cpp src/sweep/source.cpp src/sweep/sweep.cpp
  src/c/batches.cpp src/c/estimates.cpp src/c/options.cpp src/c/sweeps.cpp)
snipe_configure(snipe_core)
list(TRANSFORM snipe_targets PREPEND SNIPE_HAS_ OUTPUT_VARIABLE snipe_built_sets)
target_link_libraries(snipe_core PRIVATE Eigen3::Eigen $<TARGET_NAME_IF_EXISTS:OpenMP::OpenMP_CXX>)
target_compile_definitions(snipe_core PRIVATE EIGEN_DONT_PARALLELIZE SNIPE_VERSION="${PROJECT_VERSION}"
  ${snipe_built_sets})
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
add_library(snipe_internal STATIC EXCLUDE_FROM_ALL ${snipe_objects})
add_library(snipe::snipe ALIAS snipe)
foreach(library snipe snipe_internal)
  snipe_configure(${library})
  set_target_properties(${library} PROPERTIES LINKER_LANGUAGE CXX)
  target_link_libraries(${library} PRIVATE ${OpenMP_CXX_LIBRARIES} ${CMAKE_DL_LIBS})
endforeach()
# The SOVERSION rises whenever the size of a public C++ type changes.
set_target_properties(snipe PROPERTIES VERSION 2.${PROJECT_VERSION_MINOR}.${PROJECT_VERSION_PATCH} SOVERSION 2)
target_compile_features(snipe INTERFACE cxx_std_20)
target_include_directories(snipe INTERFACE
  $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
