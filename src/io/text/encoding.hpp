// Text encodings. Text with a byte-order mark or a named encoding goes through UTF-8. Any other
// stays the bytes that it is.
#pragma once

#include <memory>
#include <string>
#include <string_view>

namespace snipe::io {

struct Encoding {
  std::string name;  ///< As iconv knows it. Empty if the bytes need no conversion.
  std::string mark;  ///< The byte-order mark that the file starts with.
};

/// From the mark, or else from the name that the user gave.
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

}  // namespace snipe::io
