// Files, with errors that name the path and the cause.
#pragma once

#include <string>
#include <string_view>

#include "snipe/options.hpp"

namespace snipe {

/// Throws std::runtime_error with "cannot `deed` `path`: " and the reason in errno.
[[noreturn]] void fail_on_file(const char* deed, const std::string& path);

/// The most that a new file's mode allows. A checkpoint holds samples, and so is its owner's alone.
enum class Readers : unsigned { owner = 0600, all = 0666 };

/// Owns a file descriptor.
class File {
 public:
  File(const std::string& path, int flags, Readers readers = Readers::all);
  /// Shares an open descriptor, such as standard input.
  File(int descriptor, std::string name);
  File(const File&) = delete;
  File& operator=(const File&) = delete;
  ~File();

  /// Reads what there is, up to `size` bytes. Returns 0 at the end, and -1 if a signal came first.
  Index read_some(char* out, Index size) const;
  /// Fewer than `size` bytes only if the file ends.
  [[nodiscard]] std::string read_at(Index offset, Index size) const;
  void write(std::string_view bytes) const;
  /// All the bytes of a regular file.
  void write(const File& source) const;
  void sync() const;
  /// -1 unless it is a regular file.
  [[nodiscard]] Index size() const;
  [[nodiscard]] int descriptor() const { return descriptor_; }
  [[nodiscard]] const std::string& name() const { return name_; }

 private:
  std::string name_;
  int descriptor_;
};

/// A regular file as memory, which is read only where it is touched.
class MappedFile {
 public:
  explicit MappedFile(const File& file);
  MappedFile(const MappedFile&) = delete;
  MappedFile& operator=(const MappedFile&) = delete;
  ~MappedFile();

  [[nodiscard]] std::string_view bytes() const { return {static_cast<char*>(start_), size_}; }

 private:
  std::size_t size_;
  void* start_;
};

}  // namespace snipe
