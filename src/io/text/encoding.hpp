// Text encodings. UTF-8 and the code pages that extend ASCII are read and written as they are, so
// that a user's bytes come back unchanged; all others go through UTF-8.
#pragma once

#include <memory>
#include <string>
#include <string_view>

namespace snipe::io {

struct Encoding {
  std::string name;  ///< As iconv knows it. Empty if the bytes need no conversion.
  std::string mark;  ///< The byte-order mark that the file starts with.
};

/// From the mark, or else from the name that the user gave, or else from where the zero bytes are.
Encoding detect_encoding(std::string_view head, const std::string& given);

class Transcoder {
 public:
  /// Throws std::invalid_argument for an encoding that does not exist.
  Transcoder(const std::string& from, const std::string& to);

  /// Moves all whole characters from `in` to `out`. Returns false at one that is not valid.
  bool convert(std::string& in, std::string& out) const;

 private:
  std::shared_ptr<void> descriptor_;
};

bool is_utf8(std::string_view text);

/// Text that is not UTF-8 already is taken as Windows-1252.
std::string to_utf8(std::string_view text);

}  // namespace snipe::io
