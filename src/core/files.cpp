#include "core/files.hpp"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <stdexcept>
#include <system_error>

namespace snipe {

void fail_on_file(const char* deed, const std::string& path) {
  throw std::runtime_error(std::string("cannot ") + deed + " " + path + ": " +
                           std::generic_category().message(errno));
}

File::File(const std::string& path, int flags, Readers readers)
    : name_(path),
      descriptor_(open(path.c_str(), flags | O_CLOEXEC, static_cast<mode_t>(readers))) {
  if (descriptor_ < 0) fail_on_file("open", path);
}

File::File(int descriptor, std::string name) : name_(std::move(name)), descriptor_(descriptor) {}

File::~File() {
  if (descriptor_ > STDERR_FILENO) close(descriptor_);
}

Index File::read_some(char* out, Index size) const {
  const Index got = read(descriptor_, out, size);
  if (got < 0 && errno != EINTR) fail_on_file("read", name_);
  return got;
}

std::string File::read_at(Index offset, Index size) const {
  std::string bytes(size, '\0');
  Index done = 0;
  while (done < size) {
    const Index got = pread(descriptor_, bytes.data() + done, size - done, offset + done);
    if (got == 0) break;
    if (got < 0 && errno != EINTR) fail_on_file("read", name_);
    done += std::max<Index>(got, 0);
  }
  bytes.resize(done);
  return bytes;
}

void File::write(std::string_view bytes) const {
  while (!bytes.empty()) {
    const Index put = ::write(descriptor_, bytes.data(), bytes.size());
    if (put < 0 && errno != EINTR) fail_on_file("write", name_);
    bytes.remove_prefix(std::max<Index>(put, 0));
  }
}

void File::write(const File& source) const {
  constexpr Index piece = 1 << 20;
  for (Index at = 0, size = source.size(); at < size; at += piece)
    write(source.read_at(at, std::min(piece, size - at)));
}

void File::sync() const {
  if (fsync(descriptor_) != 0 && errno != EINVAL) fail_on_file("write", name_);
}

Index File::size() const {
  struct stat facts {};
  return fstat(descriptor_, &facts) == 0 && S_ISREG(facts.st_mode) ? facts.st_size : -1;
}

MappedFile::MappedFile(const File& file)
    : size_(file.size()),
      start_(mmap(nullptr, size_, PROT_READ, MAP_PRIVATE, file.descriptor(), 0)) {
  if (start_ == MAP_FAILED) fail_on_file("read", file.name());
}

MappedFile::~MappedFile() { munmap(start_, size_); }

}  // namespace snipe
