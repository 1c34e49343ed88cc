#include "io/table.hpp"

#include <stdexcept>

#include "io/array.hpp"
#include "io/text/text_table.hpp"

namespace snipe::io {

Rows Rows::take_front(Index taken) {
  const auto split = [&](auto& all) {
    const auto end = all.begin() + std::ssize(all) / count * taken;
    std::remove_reference_t<decltype(all)> front(all.begin(), end);
    all.erase(all.begin(), end);
    return front;
  };
  Rows front{taken, features, false, split(values), split(labels), {}, split(cells)};
  count -= taken;
  if (cells.empty()) return front;
  front.text = text.substr(0, text.find_last_of("\r\n", cells[0].start - 1) + 1);
  text.erase(0, front.text.size());
  for (Span& cell : cells) cell.start -= std::ssize(front.text);
  return front;
}

std::unique_ptr<Table> open_table(const std::string& path, const ReadOptions& options) {
  ByteStream bytes(path);
  const std::string name = bytes.name();
  const std::string head(bytes.peek(128));
  const std::pair<std::string_view, const char*> foreign[] = {
      {"PK\x03\x04", "a zip archive or a workbook (.xlsx, .ods, .npz); save the table as CSV"},
      {"\xd0\xcf\x11\xe0", "an Excel workbook; save the sheet as CSV"},
      {"PAR1", "a Parquet file; save the table as CSV or .npy"},
      {"\xfd"
       "7zXZ",
       "packed by xz; unpack it, or use gzip"},
      {"BZh91AY", "packed by bzip2; unpack it, or use gzip"},
      {"\x28\xb5\x2f\xfd", "packed by zstd; unpack it, or use gzip"},
      {"SNIPEMDL", "a model, not a table"}};
  for (const auto& [magic, what] : foreign) {
    if (head.starts_with(magic)) throw std::runtime_error(name + ": it is " + what);
  }

  std::unique_ptr<Array> array;
  if (head.starts_with("\x93NUMPY")) {
    array = open_npy(bytes.into_regular_file());
  } else if (head.starts_with("MATLAB ") && (head.ends_with("IM") || head.ends_with("MI"))) {
    array = open_matlab(bytes.into_regular_file(), options.variable);
  } else if (head.starts_with("\x89HDF\r\n")) {
    array = open_hdf5(bytes.into_regular_file(), options.variable);
  } else {
    TextStream text(std::move(bytes), options.encoding);
    if (!lower_case(text.head(1).substr(0, 14)).starts_with("%%matrixmarket")) {
      return open_text_table(std::move(text), options);
    }
    array = open_matrix_market(text, options.transpose);
  }
  return open_array_table(std::move(array), name, options);
}

}  // namespace snipe::io
