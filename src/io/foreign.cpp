#include "io/foreign.hpp"

#include <fmt/core.h>

#include <stdexcept>

#include "io/output.hpp"
#include "io/text/records.hpp"

namespace snipe::io {

namespace {

std::string python_string(std::string_view text) {
  const bool is_valid = is_utf8(text);
  std::string out = "\"";
  for (const unsigned char c : text) {
    if (c < ' ' || c == 0x7f || (c > 0x7f && !is_valid)) {
      out += fmt::format("\\u{:04x}", c > 0x7f ? 0xdc00 + c : c);  // as os.fsdecode does
    } else {
      if (c == '"' || c == '\\') out += '\\';
      out += static_cast<char>(c);
    }
  }
  return out + '"';
}

/// `read` and `write` are calls of pandas.
[[noreturn]] void refer_to_python(const std::string& file, const char* what,
                                  const std::string& read, const std::string& write,
                                  const std::string& before = "") {
  throw std::runtime_error(
      fmt::format("{}: it is {}; save the table as CSV, or fill it in Python:\n"
                  "  import pandas, snipe\n{}"
                  "  frame = pandas.{}\n"
                  "  snipe.TimeSeriesImputer().fit_transform(frame).{}",
                  file, what, before, read, write));
}

}  // namespace

void refuse_foreign_format(std::string_view head, const std::string& file) {
  const auto call = [&](const char* reader) {
    return fmt::format("{}({})", reader, python_string(file));
  };
  const auto has = [&](std::string_view part) { return head.find(part) != head.npos; };
  if (head.starts_with("PAR1") && has("\x15"))
    refer_to_python(file, "a Parquet file", call("read_parquet"), "to_parquet(\"filled.parquet\")");
  if (head.starts_with({"ARROW1\0", 7}))
    refer_to_python(file, "an Arrow file", call("read_feather"), "to_feather(\"filled.feather\")");
  const bool is_zip = head.starts_with("PK\x03\x04");
  const bool is_workbook = has("[Content_Types]") || has("_rels/") || has("docProps/") ||
                           has("xl/") || has("opendocument.spreadsheet") ||
                           is_among(extension_of(file), ".xlsx .xlsm .ods");
  if ((is_zip && is_workbook) || head.starts_with("\xd0\xcf\x11\xe0")) {
    refer_to_python(file, "a spreadsheet's workbook", call("read_excel"),
                    "to_excel(\"filled.xlsx\", index=False)");
  }
  const std::pair<std::string_view, const char*> others[] = {
      {"PK\x03\x04", "a zip archive, such as .npz; unpack it, or save the table as CSV"},
      {"\xfd"
       "7zXZ",
       "packed by xz; unpack it, or use gzip"},
      {"BZh91AY", "packed by bzip2; unpack it, or use gzip"},
      {"\x28\xb5\x2f\xfd", "packed by zstd; unpack it, or use gzip"},
      {"\x0e\x03\x13\x01", "an HDF4 file; convert it to HDF5 or NetCDF"},
      {"SNIPEMDL", "a model, not a table"}};
  for (const auto& [magic, what] : others) {
    if (head.starts_with(magic)) throw std::runtime_error(file + ": it is " + what);
  }
}

void refuse_pandas_store(const std::string& file, const std::string& key) {
  const std::string arguments = fmt::format("key={})", python_string(key));
  refer_to_python(file, "a store of pandas, in HDF5",
                  fmt::format("read_hdf({}, {}", python_string(file), arguments),
                  "to_hdf(\"filled.h5\", " + arguments);
}

void refuse_records(const std::string& file, const std::string& data_set) {
  refer_to_python(
      file, "a table of records in HDF5, such as pandas and PyTables write",
      "concat([pandas.DataFrame(rows[name]).add_prefix(name) for name in names], axis=1)",
      "to_csv(\"filled.csv\")",
      fmt::format("  import h5py\n"
                  "  rows = h5py.File({})[{}][:]\n"
                  "  names = [name for name in rows.dtype.names if name != \"index\"]\n",
                  python_string(file), python_string(data_set)));
}

}  // namespace snipe::io
