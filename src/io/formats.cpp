#include "io/formats.hpp"

#include <filesystem>
#include <stdexcept>

#include "core/words.hpp"

namespace snipe::io {

std::string extension_of(const std::string& path) {
  const std::filesystem::path name = lower_case(path);
  return name.extension() == ".gz" ? name.stem().extension() : name.extension();
}

Format format_named(const std::string& path) {
  constexpr std::pair<Format, std::string_view> extensions[] = {
      {Format::csv, ".csv"},
      {Format::tsv, ".tsv .tab"},
      {Format::text, ".txt .dat"},
      {Format::npy, ".npy"},
      {Format::netcdf, ".nc .nc3 .nc4 .cdf .netcdf"},
      {Format::json, ".json"},
      {Format::foreign,
       ".mat .h5 .hdf .hdf5 .he5 .mtx .npz .arff .xls .xlsx .ods .parquet .feather .arrow .pkl "
       ".zip "
       ".bz2 .xz .zst .zarr .snipe"}};
  for (const auto& [format, list] : extensions) {
    const bool is_binary = format == Format::npy || format == Format::netcdf;
    if (is_among(extension_of(path), list))
      return is_binary && lower_case(path).ends_with(".gz") ? Format::foreign : format;
  }
  std::error_code ignored;
  const bool is_stream = path == "-" || path.starts_with("/dev/fd/") ||
                         path.starts_with("/dev/std") || path.starts_with("/proc/") ||
                         std::filesystem::is_other(path, ignored);
  return is_stream ? Format::text : Format::unknown;
}

void check_table_name(const std::string& path) {
  const Format format = format_named(path);
  if (format <= Format::npy || extension_of(path).empty()) return;
  throw std::invalid_argument(
      "cannot write " + path + ": " +
      (format == Format::netcdf ? "only impute writes NetCDF, and only from NetCDF; " : "") +
      "use .csv, .tsv or .npy");
}

void refuse_foreign(const std::string& file, const std::string& what) {
  throw std::runtime_error(
      file + ": it is " + what +
      "; save the table as CSV, or read it in Python and give it to snipe.TimeSeriesImputer");
}

void refuse_foreign_head(std::string_view head, const std::string& file) {
  using namespace std::string_view_literals;
  constexpr std::pair<std::string_view, const char*> known[] = {
      {"PAR1\x15", "a Parquet file"},
      {"ARROW1\0"sv, "an Arrow file"},
      {"PK\x03\x04", "a spreadsheet's workbook, or another zip archive"},
      {"\xd0\xcf\x11\xe0", "a spreadsheet's workbook"},
      {"\375"
       "7zXZ",
       "packed by xz, and not by gzip"},
      {"BZh91AY", "packed by bzip2, and not by gzip"},
      {"\x28\xb5\x2f\xfd", "packed by zstd, and not by gzip"},
      {"\x0e\x03\x13\x01", "an HDF4 file"}};
  for (const auto& [magic, what] : known) {
    if (head.starts_with(magic)) refuse_foreign(file, what);
  }
  if (head.starts_with("SNIPEMDL")) throw std::runtime_error(file + ": it is a model, not a table");
}

}  // namespace snipe::io
