// The formats that a file's name asks for, and those that are known and not read.
#pragma once

#include <string>
#include <string_view>

namespace snipe::io {

enum class Format { csv, tsv, text, npy, netcdf, json, foreign, unknown };

/// In lower case, with its dot, and before any .gz.
std::string extension_of(const std::string& path);

/// By the extension. A pipe, a device or a descriptor that has none gets text.
Format format_named(const std::string& path);

/// Throws std::invalid_argument unless a table that we compose can have this name.
void check_table_name(const std::string& path);

/// Throws std::runtime_error with what the file is, and how to fill it.
[[noreturn]] void refuse_foreign(const std::string& file, const std::string& what);
/// The same, if its first bytes are those of such a format.
void refuse_foreign_head(std::string_view head, const std::string& file);

}  // namespace snipe::io
