// NumPy's .npz: a zip archive of .npy files, each after a header that NumPy fills in.

#include <cstring>
#include <stdexcept>

#include "io/array.hpp"

namespace snipe::io {

namespace {

struct Member {
  std::string name;
  bool is_deflated;
  std::string checks;  ///< The CRC and the size, as gzip ends with them.
  Index start;
  Index size;
};

std::vector<Member> members_of(const File& file) {
  std::vector<Member> members;
  for (Index at = 0; file.read_at(at, 4) == "PK\x03\x04";
       at = members.back().start + members.back().size) {
    const auto number = [&](Index offset, Index bytes) {
      Index value = 0;
      file.read_at(at + offset, bytes).copy(reinterpret_cast<char*>(&value), bytes);
      return value;
    };
    const Index name_end = 30 + number(26, 2);
    const bool is_zip64 = number(18, 4) == 0xffffffff && number(name_end, 2) == 1;
    const Member member{
        file.read_at(at + 30, name_end - 30), number(8, 2) == 8,
        file.read_at(at + 14, 4) + file.read_at(at + (is_zip64 ? name_end + 4 : 22), 4),
        at + name_end + number(28, 2), is_zip64 ? number(name_end + 12, 8) : number(18, 4)};
    if ((number(6, 2) & 9) != 0 || (number(8, 2) & ~8) != 0 || !member.name.ends_with(".npy"))
      refuse_foreign(file.name(), "a zip archive that numpy.savez did not write to a file");
    if (member.size < 0 || member.size > file.size() - member.start - 4)
      throw std::runtime_error(file.name() + ": it is cut short");
    members.push_back(member);
  }
  return members;
}

/// Under a header of gzip's, a member is unpacked and checked like any other input.
ByteStream unpacked(const File& file, const Member& member, Index most) {
  std::unique_ptr<File> packed = temporary_file(file.name());
  packed->write(std::string_view{"\x1f\x8b\x08\0\0\0\0\0\0\0", 10});
  for (Index at = 0; at < std::min(member.size, most); at += 1 << 20)
    packed->write(file.read_at(member.start + at, std::min<Index>(1 << 20, member.size - at)));
  packed->write(member.checks);
  return ByteStream(path_of(*packed), file.name());
}

}  // namespace

Arrays open_npz(const File& file, const ReadOptions& options, Access /*access*/) {
  std::vector<Member> members;
  std::vector<Offer> offers;
  for (const Member& member : members_of(file)) {
    constexpr Index head = 4096;
    const std::vector<Index> shape =
        npy_shape(member.is_deflated ? std::string(unpacked(file, member, head).peek(head))
                                     : file.read_at(member.start, head));
    if (shape.empty()) continue;
    members.push_back(member);
    offers.push_back({member.name.substr(0, member.name.size() - 4), shape});
  }
  Arrays arrays;
  for (const std::size_t k : choose_variables(offers, options.variable, file.name())) {
    const Member& member = members[k];
    std::unique_ptr<File> own =
        member.is_deflated ? unpacked(file, member, member.size).into_regular_file() : nullptr;
    const File& holder = own ? *own : file;
    const auto [start, size] =
        own ? std::pair(Index{0}, own->size()) : std::pair(member.start, member.size);
    arrays.push_back(npy_within(holder, start, size, std::move(own)));
    arrays.back()->description += " " + excerpt(offers[k].name);
  }
  return arrays;
}

}  // namespace snipe::io
