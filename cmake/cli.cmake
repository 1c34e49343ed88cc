# The command line, and snipe_io: the file formats that it reads and writes.

set(snipe_fmt fmt::fmt)
if(SNIPE_KIT)
  set(snipe_fmt fmt::fmt-header-only)
  set(ZLIB_USE_STATIC_LIBS ON)
endif()
foreach(package CLI11 fmt FastFloat nlohmann_json ZLIB Iconv)
  find_package(${package} QUIET)
  if(NOT ${package}_FOUND)
    message(FATAL_ERROR "The command line needs ${package}. Install it, or build the library alone "
                        "with -DSNIPE_CLI=OFF.")
  endif()
endforeach()
find_package(PkgConfig QUIET)
option(SNIPE_MATIO "Read .mat files, if matio is found" ON)
option(SNIPE_HDF5 "Read HDF5 files, if libhdf5 is found" ON)
option(SNIPE_NETCDF "Read and write NetCDF files, if libnetcdf is found" ON)

add_library(snipe_io STATIC
  src/io/array.cpp src/io/array_copy.cpp src/io/array_table.cpp src/io/byte_stream.cpp
  src/io/formats.cpp src/io/hdf5.cpp src/io/markers.cpp src/io/matlab.cpp src/io/matrix_market.cpp
  src/io/npy.cpp src/io/npz.cpp src/io/output.cpp src/io/rows.cpp src/io/sample_axes.cpp
  src/io/table.cpp src/io/table_writer.cpp
  src/io/text/arff.cpp src/io/text/bad_cells.cpp src/io/text/cell.cpp src/io/text/columns.cpp
  src/io/text/encoding.cpp src/io/text/header.cpp src/io/text/layout.cpp src/io/text/line_kind.cpp
  src/io/text/long_keys.cpp src/io/text/long_rewriter.cpp src/io/text/long_table.cpp
  src/io/text/numbered_header.cpp src/io/text/pivot.cpp src/io/text/records.cpp
  src/io/text/rewriter.cpp src/io/text/row_judge.cpp src/io/text/syntax.cpp
  src/io/text/text_stream.cpp src/io/text/text_table.cpp src/io/text/transposed_table.cpp)
snipe_configure(snipe_io)
target_link_libraries(snipe_io PUBLIC snipe_internal ${snipe_fmt} FastFloat::fast_float ZLIB::ZLIB Iconv::Iconv)
foreach(format MATIO HDF5 NETCDF)
  if(SNIPE_${format} AND PKG_CONFIG_FOUND)
    string(TOLOWER ${format} package)
    pkg_check_modules(snipe_${format} IMPORTED_TARGET ${package})
    if(snipe_${format}_FOUND)
      target_link_libraries(snipe_io PUBLIC PkgConfig::snipe_${format})
      target_compile_definitions(snipe_io PUBLIC SNIPE_HAS_${format})
    endif()
  endif()
endforeach()
if(SNIPE_NETCDF AND snipe_NETCDF_FOUND)
  target_sources(snipe_io PRIVATE src/io/netcdf/choice.cpp src/io/netcdf/classic_length.cpp
    src/io/netcdf/dataset.cpp src/io/netcdf/field.cpp src/io/netcdf/packing.cpp)
  # In an object of its own, so that a test can link absent.cpp in its place.
  set_source_files_properties(src/io/netcdf/field.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
else()
  target_sources(snipe_io PRIVATE src/io/netcdf/absent.cpp)
endif()

add_library(snipe_commands STATIC
  src/cli/arguments.cpp src/cli/console.cpp src/cli/filled_table.cpp src/cli/fit.cpp
  src/cli/generate.cpp src/cli/impute.cpp
  src/cli/info.cpp src/cli/input.cpp src/cli/json.cpp src/cli/learner.cpp
  src/cli/matching.cpp src/cli/merge.cpp src/cli/request.cpp src/cli/sweep.cpp
  src/cli/report.cpp src/cli/transform.cpp)
snipe_configure(snipe_commands)
target_link_libraries(snipe_commands PUBLIC snipe_io PRIVATE CLI11::CLI11 nlohmann_json::nlohmann_json)
# Parsing arguments and printing reports take no time, and optimising their templates takes long.
set_source_files_properties(src/cli/arguments.cpp src/cli/json.cpp PROPERTIES COMPILE_OPTIONS -O0)

function(snipe_add_program target name source)
  add_executable(${target} ${source})
  snipe_configure(${target})
  set_target_properties(${target} PROPERTIES OUTPUT_NAME ${name})
  target_link_libraries(${target} PRIVATE snipe_commands ${ARGN})
endfunction()

snipe_add_program(snipe_cli snipe src/cli/main.cpp)
if(SNIPE_MPI AND MPI_CXX_FOUND)
  snipe_add_program(snipe_mpi snipe-mpi src/cli/main_mpi.cpp MPI::MPI_CXX)
endif()
