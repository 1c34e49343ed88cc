// The records of a file, decoded, through a buffer that does not grow with it.
#pragma once

#include <optional>

#include "io/byte_stream.hpp"
#include "io/text/encoding.hpp"
#include "io/text/records.hpp"

namespace snipe::io {

inline constexpr Index longest_line = Index{64} << 20U;

class TextStream {
 public:
  TextStream(ByteStream bytes, const std::string& encoding);

  /// The first whole lines, without using them up: a few hundred, or those that a pipe has sent
  /// before a pause, but at least `fewest_lines`.
  std::string_view head(Index fewest_lines);
  /// Whether a head is the whole text.
  [[nodiscard]] bool is_all(std::string_view head) const {
    return ended_ && head.size() == buffer_.size();
  }

  /// The next record, valid until the next call. Null at the end, and, unless `wait`, when the
  /// buffer has no whole record left.
  const Record* next(Delimiter delimiter, bool wait = true);

  /// A pipe allows it until a record has had to wait.
  void rewind();
  [[nodiscard]] const ByteStream& bytes() const { return bytes_; }
  [[nodiscard]] const Encoding& encoding() const { return encoding_; }

 private:
  void start();
  void read_more();

  ByteStream bytes_;
  Encoding encoding_;
  std::optional<Transcoder> transcoder_;
  std::string undecoded_;
  std::string buffer_;
  std::size_t used_ = 0;
  bool ended_ = false;
  Record record_;
};

}  // namespace snipe::io
