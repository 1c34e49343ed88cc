// A file that is being written: replaced atomically, and packed if its name ends in .gz.
#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "core/atomic_file.hpp"
#include "io/text/encoding.hpp"

struct gzFile_s;

namespace snipe::io {

/// The files that hold the first rows of a stream which a signal has ended.
inline std::vector<std::string> partial_outputs;

/// After a signal, it replaces no file that has anything in it.
void commit(AtomicFile& file);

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
  void check(bool holds) const;

  AtomicFile file_;
  std::optional<Transcoder> transcoder_;
  std::unique_ptr<gzFile_s, int (*)(gzFile_s*)> gzip_;
  std::string pending_;
  std::string encoded_;
};

}  // namespace snipe::io
