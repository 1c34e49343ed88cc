// A file that is replaced whole, or not at all.
#pragma once

#include "core/files.hpp"

namespace snipe {

/// Writes beside `path`, and takes its place on `commit`, with the old file's owner and mode. Until
/// then, and if anything fails, what was there stays. A symbolic link stays, and its target is
/// written. "-", a descriptor such as /dev/fd/3, a device or a pipe is written directly.
class AtomicFile {
 public:
  explicit AtomicFile(const std::string& path);
  AtomicFile(const AtomicFile&) = delete;
  AtomicFile& operator=(const AtomicFile&) = delete;
  ~AtomicFile();

  [[nodiscard]] const File& file() const { return file_; }
  /// If so, it may hold other bytes before ours, and must be written in order.
  [[nodiscard]] bool is_direct() const { return temporary_.empty(); }
  void write(std::string_view bytes) const { file_.write(bytes); }
  void commit();

 private:
  int open_for(const std::string& path);
  int open_beside_target();
  void overwrite_target();

  std::string target_;
  std::string temporary_;
  bool has_owner_ = true;  ///< The new file has that of the old.
  File file_;
};

}  // namespace snipe
