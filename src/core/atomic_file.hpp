// A file that is replaced whole, or not at all.
#pragma once

#include "core/files.hpp"

namespace snipe {

/// Writes beside `path`, and takes its place on `commit`, with the old file's owner and mode. Until
/// then, and if anything fails, what was there stays. A symbolic link stays, and its target is
/// written. "-", a descriptor such as /dev/fd/3, a device or a pipe is written directly.
class AtomicFile {
 public:
  explicit AtomicFile(const std::string& path, Readers readers = Readers::all);
  AtomicFile(const AtomicFile&) = delete;
  AtomicFile& operator=(const AtomicFile&) = delete;
  ~AtomicFile();

  [[nodiscard]] const File& file() const { return file_; }
  /// If so, it may hold other bytes before ours, and must be written in order.
  [[nodiscard]] bool is_direct() const { return temporary_.empty(); }
  void write(std::string_view bytes) const { file_.write(bytes); }
  void commit();
  /// For a result that is not whole. It replaces nothing: if the name is taken, it gets one with
  /// ".partial" added. Returns the name.
  std::string commit_partial();

 private:
  int open_for(const std::string& path);
  int open_beside_target();
  void overwrite_target();

  Readers readers_;
  std::string target_;
  std::string temporary_;
  bool has_owner_ = true;  ///< The new file has that of the old.
  File file_;
};

}  // namespace snipe
