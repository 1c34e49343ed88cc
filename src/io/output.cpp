#include "io/output.hpp"

#include <unistd.h>
#include <zlib.h>

#include <stdexcept>

#include "core/words.hpp"
#include "io/byte_stream.hpp"

namespace snipe::io {

Output::Output(const std::string& path, const Encoding& encoding)
    : file_(path), gzip_(nullptr, gzclose), encoded_(encoding.mark) {
  if (!encoding.name.empty()) transcoder_.emplace("UTF-8", encoding.name);
  if (!lower_case(path).ends_with(".gz")) return;
  gzip_.reset(gzdopen(dup(file_.file().descriptor()), "wb"));
  check(gzip_ != nullptr);
}

void Output::check(bool holds) const {
  if (!holds) fail_on_file("write", file_.file().name());
}

void Output::write(std::string_view text) {
  (transcoder_ ? pending_ : encoded_) += text;
  if (pending_.size() + encoded_.size() >= 1 << 16) flush();
}

void Output::flush() {
  if (transcoder_ && !transcoder_->convert(pending_, encoded_))
    throw std::runtime_error("cannot write " + file_.file().name() + " in the input's encoding");
  gzip_ ? check(gzfwrite(encoded_.data(), 1, encoded_.size(), gzip_.get()) == encoded_.size())
        : file_.write(encoded_);
  encoded_.clear();
}

void Output::commit() {
  flush();
  if (gzip_) check(gzclose(gzip_.release()) == Z_OK);
  io::commit(file_);
}

void commit(AtomicFile& file) {
  if (stop_signal == 0) return file.commit();
  if (!file.is_direct()) partial_outputs.push_back(file.commit_partial());
}

}  // namespace snipe::io
