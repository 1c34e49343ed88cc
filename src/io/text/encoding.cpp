#include "io/text/encoding.hpp"

#include <iconv.h>

#include <cerrno>
#include <stdexcept>

namespace snipe::io {

using namespace std::string_literals;

Encoding detect_encoding(std::string_view head, const std::string& given) {
  for (const Encoding& marked : {Encoding{"UTF-32LE", "\xff\xfe\0\0"s},
                                 {"UTF-32BE", "\0\0\xfe\xff"s},
                                 {"UTF-16LE", "\xff\xfe"},
                                 {"UTF-16BE", "\xfe\xff"},
                                 {"", "\xef\xbb\xbf"}}) {
    if (head.starts_with(marked.mark)) return marked;
  }
  return {given, ""};
}

Transcoder::Transcoder(const std::string& from, const std::string& to) {
  iconv_t descriptor = iconv_open(to.c_str(), from.c_str());
  if (reinterpret_cast<std::intptr_t>(descriptor) == -1) {
    throw std::invalid_argument("there is no encoding named '" + (from == "UTF-8" ? to : from) +
                                "'; `iconv --list` names those there are");
  }
  descriptor_.reset(descriptor, iconv_close);
}

bool Transcoder::convert(std::string& in, std::string& out) const {
  char* source = in.data();
  std::size_t left = in.size();
  std::size_t room = 4 * left + 16;
  out.resize(out.size() + room);
  char* target = out.data() + out.size() - room;
  const bool whole = iconv(descriptor_.get(), &source, &left, &target, &room) != std::size_t(-1);
  const bool valid = whole || errno != EILSEQ;
  out.resize(out.size() - room);
  in.erase(0, in.size() - left);
  return valid;
}

}  // namespace snipe::io
