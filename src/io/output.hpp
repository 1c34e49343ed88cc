// A file that is being written: replaced atomically, and packed if its name ends in .gz.
#pragma once

#include <memory>
#include <optional>

#include "core/atomic_file.hpp"
#include "io/text/encoding.hpp"

struct z_stream_s;

namespace snipe::io {

/// In lower case, with its dot, and before any .gz.
std::string extension_of(const std::string& path);

class Output {
 public:
  /// "-" is standard output.
  explicit Output(const std::string& path, const Encoding& encoding = {});

  /// Takes UTF-8, if the encoding has a name.
  void write(std::string_view text);
  /// Hands what was written to the system, for a reader at the other end of a pipe.
  void flush();
  void commit();

 private:
  void send(bool last);

  AtomicFile file_;
  std::optional<Transcoder> transcoder_;
  std::shared_ptr<z_stream_s> gzip_;
  std::string pending_;
  std::string encoded_;
};

}  // namespace snipe::io
