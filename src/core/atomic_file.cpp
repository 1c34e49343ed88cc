#include "core/atomic_file.hpp"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <charconv>
#include <filesystem>
#include <utility>

namespace snipe {

namespace fs = std::filesystem;

namespace {

/// Whether it is /dev/fd/N or /proc/PID/fd/N, by any route.
bool names_descriptor(const fs::path& path) {
  std::error_code ignored;
  const fs::path folder = fs::canonical(fs::absolute(path).parent_path(), ignored);
  return folder == "/dev/fd" ||
         (folder.filename() == "fd" && folder.string().starts_with("/proc/"));
}

/// Follows links to a file, which need not exist, or to a descriptor.
fs::path end_of_links(fs::path path) {
  constexpr int most_links = 40;
  std::error_code ignored;
  for (int k = 0; k < most_links && !names_descriptor(path) && fs::is_symlink(path, ignored); ++k)
    path = path.parent_path() / fs::read_symlink(path);
  return path;
}

/// Our own descriptor is shared, with its position. Another process's is appended to.
int open_descriptor(const fs::path& path) {
  const std::string name = path.filename();
  int number = -1;
  std::from_chars(name.data(), name.data() + name.size(), number);
  std::error_code ignored;
  if (!fs::equivalent(fs::absolute(path).parent_path(), "/dev/fd", ignored))
    return open(path.c_str(), O_WRONLY | O_APPEND | O_CLOEXEC);
  if ((fcntl(number, F_GETFL) & O_ACCMODE) != O_RDONLY) return fcntl(number, F_DUPFD_CLOEXEC, 3);
  errno = EBADF;
  return -1;
}

}  // namespace

AtomicFile::AtomicFile(const std::string& path, Readers readers)
    : readers_(readers), file_(open_for(path), path == "-" ? "standard output" : path) {}

int AtomicFile::open_for(const std::string& path) {
  if (path == "-") return STDOUT_FILENO;
  target_ = end_of_links(path);
  struct stat old {};
  int descriptor = -1;
  if (names_descriptor(target_)) {
    descriptor = open_descriptor(target_);
  } else if (stat(target_.c_str(), &old) != 0) {
    if (errno == ENOENT) descriptor = open_beside_target();
  } else if (!S_ISREG(old.st_mode)) {
    descriptor = open(target_.c_str(), O_WRONLY | O_CLOEXEC);
  } else if (access(target_.c_str(), W_OK) == 0) {
    descriptor = open_beside_target();
    if (descriptor >= 0) {
      has_owner_ = fchown(descriptor, old.st_uid, old.st_gid) == 0;
      fchmod(descriptor, has_owner_ && readers_ == Readers::all ? old.st_mode & 07777U : 0600U);
    }
  }
  if (descriptor < 0) fail_on_file("write", path);
  return descriptor;
}

int AtomicFile::open_beside_target() {
  const std::string stem = (fs::path(target_).parent_path() / ".snipe-").string();
  int descriptor = -1;
  for (int attempt = 0; descriptor < 0 && (attempt == 0 || errno == EEXIST); ++attempt) {
    temporary_ = stem + std::to_string(getpid()) + "-" + std::to_string(attempt) + ".part";
    descriptor = open(temporary_.c_str(), O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC,
                      static_cast<mode_t>(readers_));
  }
  return descriptor;
}

AtomicFile::~AtomicFile() {
  if (!temporary_.empty()) unlink(temporary_.c_str());
}

void AtomicFile::commit() {
  if (is_direct()) return;
  file_.sync();
  if (!has_owner_) return overwrite_target();
  if (rename(temporary_.c_str(), target_.c_str()) != 0) fail_on_file("replace", file_.name());
  temporary_.clear();
  // The new name outlives a power cut only once its folder is on disk. Not every system allows it.
  const File folder(open(fs::absolute(target_).parent_path().c_str(), O_RDONLY | O_CLOEXEC), "");
  fsync(folder.descriptor());
}

std::string AtomicFile::commit_partial() {
  while (!is_direct() && fs::exists(target_) && !fs::is_empty(target_)) {
    target_ += ".partial";
    has_owner_ = true;
  }
  commit();
  return target_;
}

/// Only root can give a file away, so another user's file is written in place. Its room is taken
/// first, and the temporary file stays until the copy is whole.
void AtomicFile::overwrite_target() {
  const File target(target_, O_WRONLY);
  const Index old_size = target.size();
  const Index growth = file_.size() - old_size;
  if (const int error = growth > 0 ? posix_fallocate(target.descriptor(), old_size, growth) : 0) {
    errno = ftruncate(target.descriptor(), old_size) == 0 ? error : errno;
    fail_on_file("write", target_);
  }
  const std::string kept = std::exchange(temporary_, {});
  target.write(file_);
  if (ftruncate(target.descriptor(), file_.size()) != 0) fail_on_file("write", target_);
  target.sync();
  unlink(kept.c_str());
}

}  // namespace snipe
