#include "io/byte_stream.hpp"

#include <fcntl.h>
#include <poll.h>
#include <unistd.h>
#include <zlib.h>

#include <algorithm>
#include <filesystem>
#include <stdexcept>

namespace snipe::io {

volatile std::sig_atomic_t stop_signal = 0;

namespace {

constexpr Index piece = 1 << 16;
constexpr int pause_milliseconds = 200;

}  // namespace

std::unique_ptr<File> temporary_file(const std::string& name, std::string* path) {
  std::string own = std::filesystem::temp_directory_path() / "snipe-XXXXXX";
  const int descriptor = mkstemp(own.data());
  if (descriptor < 0) fail_on_file("write", own);
  path != nullptr ? void(*path = own) : void(unlink(own.c_str()));
  return std::make_unique<File>(descriptor, name);
}

ByteStream::ByteStream(const std::string& path, const std::string& name)
    : file_(path == "-" ? std::make_unique<File>(STDIN_FILENO, "standard input")
            : name.empty()
                ? std::make_unique<File>(path, O_RDONLY)
                : std::make_unique<File>(open(path.c_str(), O_RDONLY | O_CLOEXEC), name)),
      size_(file_->size()),
      start_(lseek(file_->descriptor(), 0, SEEK_CUR)) {
  if (!peek(2).starts_with("\x1f\x8b")) return;
  packed_.swap(peeked_);
  gzip_.reset(new z_stream{}, [](z_stream* stream) {
    inflateEnd(stream);
    delete stream;
  });
  if (inflateInit2(gzip_.get(), MAX_WBITS + 16) != Z_OK) throw std::bad_alloc();
}

bool ByteStream::is_ready(int milliseconds) const {
  pollfd request{file_->descriptor(), POLLIN, 0};
  return !peeked_.empty() || !packed_.empty() || can_rewind() ||
         poll(&request, 1, milliseconds) > 0;
}

bool ByteStream::read_stored(std::string& out, Index size) {
  const std::size_t before = out.size();
  // Room is zeroed, so a short file gets no more than it needs.
  if (size_ > 0) size = std::min(size, std::max<Index>(size_ - start_ - position_, 512));
  Index got = -1;
  while (got < 0) {
    // Polling, because a signal that came just before a blocking read would not end it.
    pollfd request{file_->descriptor(), POLLIN, 0};
    const bool ready = can_rewind() || poll(&request, 1, pause_milliseconds) > 0;
    if (stop_signal != 0) throw Interrupted();
    if (!ready) continue;
    out.resize(before + size);
    got = file_->read_some(out.data() + before, size);
    out.resize(before + std::max<Index>(got, 0));
  }
  position_ += got;
  return got > 0;
}

bool ByteStream::read_unpacked(std::string& out, Index size) {
  if (!gzip_) return read_stored(out, size);
  const std::size_t before = out.size();
  size = std::min(size, 16 * piece);
  while (out.size() == before) {
    const bool more = !packed_.empty() || read_stored(packed_, piece);
    if (!more && !in_member_) return false;
    if (!in_member_) {
      packed_.erase(0, packed_.find_first_not_of('\0'));  // tapes and tar pad with zeros
      if (packed_.empty()) continue;
      inflateReset(gzip_.get());
    }
    out.resize(before + size);
    gzip_->next_in = reinterpret_cast<Bytef*>(packed_.data());
    gzip_->avail_in = static_cast<uInt>(packed_.size());
    gzip_->next_out = reinterpret_cast<Bytef*>(out.data() + before);
    gzip_->avail_out = static_cast<uInt>(size);
    const int status = inflate(gzip_.get(), Z_NO_FLUSH);
    if (status != Z_OK && status != Z_STREAM_END) {
      throw std::runtime_error(name() + ": the gzip data are " + (more ? "damaged" : "cut short"));
    }
    in_member_ = status == Z_OK;
    packed_.erase(0, packed_.size() - gzip_->avail_in);
    out.resize(out.size() - gzip_->avail_out);
  }
  return true;
}

bool ByteStream::read(std::string& out, Index size) {
  if (peeked_.empty()) return read_unpacked(out, size);
  out += peeked_;
  peeked_.clear();
  return true;
}

std::string_view ByteStream::peek(Index size) {
  std::string bytes = std::move(peeked_);
  peeked_.clear();
  while (std::ssize(bytes) < size && (bytes.size() < 2 || is_ready(pause_milliseconds)) &&
         read_unpacked(bytes, piece)) {
  }
  peeked_ = std::move(bytes);
  return std::string_view(peeked_).substr(0, size);
}

Index ByteStream::searchable() const {
  return can_rewind() && !gzip_ ? size_ - start_ : std::ssize(peeked_);
}

bool ByteStream::has_at(Index offset, std::string_view bytes) const {
  if (offset + std::ssize(bytes) <= std::ssize(peeked_))
    return peeked_.compare(offset, bytes.size(), bytes) == 0;
  return can_rewind() && !gzip_ && file_->read_at(start_ + offset, std::ssize(bytes)) == bytes;
}

void ByteStream::rewind() {
  if (lseek(file_->descriptor(), start_, SEEK_SET) < 0) fail_on_file("read again", name());
  position_ = 0;
  peeked_.clear();
  packed_.clear();
  in_member_ = false;
}

double ByteStream::progress() const {
  const Index size = file_->size();
  return size > start_ ? static_cast<double>(position_) / static_cast<double>(size - start_) : -1;
}

std::unique_ptr<File> ByteStream::into_regular_file() {
  if (can_rewind() && start_ == 0 && !gzip_) return std::move(file_);
  std::unique_ptr<File> copy = temporary_file(name());
  for (std::string bytes; read(bytes, piece); bytes.clear()) copy->write(bytes);
  return copy;
}

}  // namespace snipe::io
