// The bytes of a file or a pipe, unpacked if they are gzip. zlib's gzread would not do: it waits
// until its buffer is full, which stalls a live pipe, and it ignores whatever follows the packed
// data.
#pragma once

#include <csignal>
#include <exception>
#include <memory>
#include <string>

#include "core/files.hpp"

struct z_stream_s;

namespace snipe::io {

/// A signal handler sets this to make reading throw `Interrupted`.
extern volatile std::sig_atomic_t stop_signal;

struct Interrupted : std::exception {};

/// An empty file with this name in messages. It has no path, unless the caller takes one to remove.
std::unique_ptr<File> temporary_file(const std::string& name, std::string* path = nullptr);

class ByteStream {
 public:
  /// "-" is standard input. `name` is for messages, if the path is not.
  explicit ByteStream(const std::string& path, const std::string& name = "");

  /// Appends what there is, at most about `size` bytes. Returns false at the end.
  bool read(std::string& out, Index size);
  /// The first bytes, without using them up. Waits for `size` of them, unless the writer pauses.
  std::string_view peek(Index size);
  /// The bytes that `has_at` can see, before any read: of a pipe or gzip, what `peek` has fetched.
  [[nodiscard]] Index searchable() const;
  [[nodiscard]] bool has_at(Index offset, std::string_view bytes) const;
  /// Whether a read would return without waiting longer than this.
  [[nodiscard]] bool is_ready(int milliseconds) const;

  [[nodiscard]] bool can_rewind() const { return size_ >= 0; }
  void rewind();
  /// The share that has been read, or -1 if the length is unknown.
  [[nodiscard]] double progress() const;
  [[nodiscard]] bool is_gzip() const { return gzip_ != nullptr; }
  [[nodiscard]] const std::string& name() const { return file_->name(); }

  /// For formats that are not read in order: the file itself, or its bytes in a temporary one.
  std::unique_ptr<File> into_regular_file();

 private:
  bool read_stored(std::string& out, Index size);
  bool read_unpacked(std::string& out, Index size);

  std::unique_ptr<File> file_;
  Index size_;  ///< When it was opened; -1 unless it is a regular file.
  Index start_;
  Index position_ = 0;
  std::string peeked_;
  std::string packed_;
  bool in_member_ = false;
  std::shared_ptr<z_stream_s> gzip_;
};

}  // namespace snipe::io
