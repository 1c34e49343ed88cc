#include "io/output.hpp"

#include <zlib.h>

#include <filesystem>
#include <stdexcept>

#include "io/text/records.hpp"

namespace snipe::io {

namespace {

constexpr std::size_t packed_piece = 1 << 16;

}  // namespace

std::string extension_of(const std::string& path) {
  const std::filesystem::path name = lower_case(path);
  return name.extension() == ".gz" ? name.stem().extension() : name.extension();
}

Output::Output(const std::string& path, const Encoding& encoding)
    : file_(path), encoded_(encoding.mark) {
  if (!encoding.name.empty()) transcoder_.emplace("UTF-8", encoding.name);
  if (!lower_case(path).ends_with(".gz")) return;
  gzip_.reset(new z_stream{}, [](z_stream* stream) {
    deflateEnd(stream);
    delete stream;
  });
  constexpr int memory_level = 8;
  if (deflateInit2(gzip_.get(), Z_DEFAULT_COMPRESSION, Z_DEFLATED, MAX_WBITS + 16, memory_level,
                   Z_DEFAULT_STRATEGY) != Z_OK) {
    throw std::bad_alloc();
  }
}

void Output::write(std::string_view text) {
  (transcoder_ ? pending_ : encoded_) += text;
  if (pending_.size() + encoded_.size() >= packed_piece) send(false);
}

void Output::flush() { send(false); }

void Output::commit() {
  send(true);
  file_.commit();
}

void Output::send(bool last) {
  if (transcoder_ && !transcoder_->convert(pending_, encoded_)) {
    throw std::runtime_error("cannot write " + file_.file().name() + " in the input's encoding");
  }
  if (gzip_) {
    std::string packed(packed_piece, '\0');
    gzip_->next_in = reinterpret_cast<Bytef*>(encoded_.data());
    gzip_->avail_in = static_cast<uInt>(encoded_.size());
    do {
      gzip_->next_out = reinterpret_cast<Bytef*>(packed.data());
      gzip_->avail_out = packed_piece;
      deflate(gzip_.get(), last ? Z_FINISH : Z_NO_FLUSH);
      file_.write({packed.data(), packed_piece - gzip_->avail_out});
    } while (gzip_->avail_out == 0);
  } else {
    file_.write(encoded_);
  }
  encoded_.clear();
}

}  // namespace snipe::io
