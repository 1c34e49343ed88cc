// Formats that the command line knows, and does not read.
#pragma once

#include <string>
#include <string_view>

namespace snipe::io {

/// Throws std::runtime_error, with what the file is and how to fill it, if its first bytes are
/// those of such a format.
void refuse_foreign_format(std::string_view head, const std::string& file);

/// The same for an HDF5 file in which pandas has stored a frame under this key.
[[noreturn]] void refuse_pandas_store(const std::string& file, const std::string& key);

/// And for one whose data set is of records, without the attributes that pandas needs to read it.
[[noreturn]] void refuse_records(const std::string& file, const std::string& data_set);

}  // namespace snipe::io
