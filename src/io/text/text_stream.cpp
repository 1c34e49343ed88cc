#include "io/text/text_stream.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <stdexcept>

namespace snipe::io {

namespace {

constexpr Index piece = 1 << 17;
constexpr int pause_milliseconds = 200;

}  // namespace

TextStream::TextStream(ByteStream bytes, const std::string& encoding)
    : bytes_(std::move(bytes)), encoding_(detect_encoding(bytes_.peek(256), encoding)) {
  start();
}

void TextStream::start() {
  if (!encoding_.name.empty()) transcoder_.emplace(encoding_.name, "UTF-8");
  undecoded_.clear();
  buffer_.clear();
  bytes_.peek(std::ssize(encoding_.mark));
  ended_ = !bytes_.read(undecoded_, piece);
  undecoded_.erase(0, encoding_.mark.size());
  if (!transcoder_) {
    buffer_.swap(undecoded_);
  } else if (!transcoder_->convert(undecoded_, buffer_)) {
    read_more();  // to report it
  }
}

void TextStream::rewind() {
  used_ = 0;
  record_ = {};
  if (!bytes_.can_rewind()) return;
  bytes_.rewind();
  start();
}

void TextStream::read_more() {
  buffer_.erase(0, used_);
  used_ = 0;
  // A long line is scanned again after each read, so the reads must grow with it.
  const Index wanted = std::ssize(buffer_) > piece ? 2 * std::ssize(buffer_) : 0;
  do {
    ended_ = !bytes_.read(transcoder_ ? undecoded_ : buffer_, piece);
    const bool valid = !transcoder_ || transcoder_->convert(undecoded_, buffer_);
    if (!valid || (ended_ && !undecoded_.empty())) {
      throw std::runtime_error(
          fmt::format("{}: it is not valid {}; name its encoding with --encoding", bytes_.name(),
                      encoding_.name));
    }
  } while (!ended_ && std::ssize(buffer_) < std::min(wanted, longest_line + 1) &&
           bytes_.is_ready(pause_milliseconds));
}

std::string_view TextStream::head(Index fewest_lines) {
  constexpr Index lines_wanted = 400;
  constexpr Index cells_wanted = 1 << 20;
  Index lines = 0;
  std::size_t end = 0;
  for (std::size_t at = 0;; read_more()) {
    for (; at < buffer_.size(); ++at) {
      if (buffer_[at] == '\0') {
        throw std::runtime_error(bytes_.name() +
                                 ": it has a zero byte, so it is not text, nor any format that "
                                 "snipe reads; if it is UTF-16 without a "
                                 "byte-order mark, give --encoding UTF-16LE or UTF-16BE");
      }
      const bool lone_return =
          buffer_[at] == '\r' && at + 1 < buffer_.size() && buffer_[at + 1] != '\n';
      if (buffer_[at] != '\n' && !lone_return) continue;
      end = at + 1;
      const bool enough = ++lines >= lines_wanted || (lines >= 8 && Index(end) > 8 * cells_wanted);
      if (enough && lines >= fewest_lines) return std::string_view(buffer_).substr(0, end);
    }
    if (ended_) return buffer_;
    if (Index(at - end) > longest_line) {
      throw std::length_error(fmt::format("{}, line {}: it is longer than the limit of {} MB",
                                          bytes_.name(), lines + 1, longest_line >> 20U));
    }
    if (lines >= fewest_lines && !bytes_.is_ready(pause_milliseconds)) {
      return std::string_view(buffer_).substr(0, end);
    }
  }
}

const Record* TextStream::next(Delimiter delimiter, bool wait) {
  while (!next_record(std::string_view(buffer_).substr(used_), ended_, delimiter, record_)) {
    if (ended_ || !wait) return nullptr;
    if (Index(buffer_.size() - used_) > longest_line) {
      throw std::length_error(
          fmt::format("{}, line {}: {} the limit of {} MB", bytes_.name(), record_.line,
                      record_.quote_is_open ? "a quote is not closed within" : "it is longer than",
                      longest_line >> 20U));
    }
    read_more();
  }
  if (record_.quote_is_open) {
    throw std::runtime_error(fmt::format("{}, line {}, column {}: a quote is never closed",
                                         bytes_.name(), record_.line, record_.size()));
  }
  used_ += record_.text.size();
  return &record_;
}

}  // namespace snipe::io
