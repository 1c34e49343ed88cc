#include "io/array_copy.hpp"

#include <fmt/format.h>

#include <stdexcept>

#include "core/atomic_file.hpp"
#include "tables/workers.hpp"

namespace snipe::io {

namespace {

class ArrayCopy final : public TableWriter {
 public:
  ArrayCopy(const std::string& path, const ArrayFile& source, Access access)
      : source_(source), axes_(source.axes), file_(path), changes_values_(access == Access::write) {
    if (file_.is_direct())
      throw std::runtime_error("cannot write " + path + ": this format needs a regular file");
    file_.file().write(source.file);
    reopen(access);
  }

  void write(MatrixView<const double> rows, std::span<const std::string> /*labels*/) override {
    for (Index j = 0; j < rows.rows; ++j) {
      tables::append_rows(held_, rows.slice(j, 1));
      if (std::ssize(held_) == std::min(axes_.batch, axes_.samples - done_) * axes_.features)
        send();
    }
  }

  void commit() override {
    for (const auto& array : arrays_) array->finish(array == arrays_.back());
    verify();
    file_.commit();
    if (limited_ > 0)
      doubt = fmt::format("fills that were cut to the range that their variable can hold: {}",
                          limited_);
  }

 private:
  void reopen(Access access) {
    arrays_.clear();
    arrays_ = source_.open(file_.file(), source_.options, access);
    axes_.prepare(arrays_);
  }

  void send() {
    for (std::size_t k = 0; k < arrays_.size(); ++k) {
      std::vector<double> stored;
      for (const Index place : axes_.places(k, done_)) stored.push_back(held_[place]);
      limited_ += arrays_[k]->write(axes_.slab(k, done_), stored);
    }
    if (changes_values_)
      changed_ += std::ranges::count_if(held_, [](double x) { return !std::isnan(x); });
    done_ += axes_.batch;
    held_.clear();
  }

  /// Libraries have faults too, so the copy may differ in no more cells than were filled.
  void verify() {
    reopen(Access::read);
    for (Index first = 0; first < axes_.samples; first += axes_.batch) {
      for (std::size_t k = 0; k < arrays_.size(); ++k) {
        std::vector<double> before(axes_.places(k, first).size());
        std::vector<double> after = before;
        source_.arrays[k]->read(axes_.slab(k, first), before);
        arrays_[k]->read(axes_.slab(k, first), after);
        for (std::size_t at = 0; at < before.size(); ++at)
          changed_ -=
              before[at] == after[at] || (std::isnan(before[at]) && std::isnan(after[at])) ? 0 : 1;
      }
    }
    arrays_.clear();
    if (changed_ < 0) {
      throw std::runtime_error(
          "cannot write " + file_.file().name() +
          ": its observed cells do not read back as they were; use .csv or .npy");
    }
  }

  ArrayFile source_;
  SampleAxes axes_;
  AtomicFile file_;
  bool changes_values_;
  Arrays arrays_;
  std::vector<double> held_;
  Index done_ = 0;
  Index changed_ = 0;
  Index limited_ = 0;
};

}  // namespace

std::unique_ptr<TableWriter> open_copy(const std::string& path, const ArrayFile& source,
                                       Access access) {
  return std::make_unique<ArrayCopy>(path, source, access);
}

}  // namespace snipe::io
