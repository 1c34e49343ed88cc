// The checkpoint of a sweep: the records of each grid point's finished trials, in order.
// docs/model-format.md specifies it.
#pragma once

#include <chrono>
#include <list>
#include <optional>
#include <span>
#include <vector>

#include "core/files.hpp"
#include "snipe/sweep.hpp"

namespace snipe {

class Journal {
 public:
  /// Opens or creates the file. Throws if it belongs to other settings or another source; the
  /// numbers of trials may differ. A chunk that a kill tore is cut off, with all after it.
  Journal(const std::string& path, const std::vector<Experiment>& grid, Backend backend);

  /// The point's next chunk of those that the file had when it was opened; empty once there is
  /// none.
  std::vector<double> replay(std::size_t point);
  void append(std::size_t point, std::span<const double> records);

 private:
  struct Extent {
    Index start;
    Index trials;
  };

  [[noreturn]] void refuse(const std::string& why) const;
  [[nodiscard]] Index read_version() const;
  /// Opens and locks the file, and returns its first chunk.
  std::optional<std::string> open(const std::string& path);
  void upgrade(const std::string& settings, const std::string& wanted);
  void check_settings(const std::string& kept, const std::string& wanted) const;
  void list_chunks();
  [[nodiscard]] std::string chunk_of(std::size_t point, std::span<const double> records) const;
  void check_source(std::size_t point) const;
  [[nodiscard]] std::vector<double> read_records(std::size_t point, const Extent& extent) const;
  std::optional<std::string> read_chunk();
  void cut_off(Index size) const;

  std::optional<File> file_;
  const std::vector<Experiment>& grid_;
  Index position_ = 0;
  std::vector<std::list<Extent>> chunks_;  ///< For each point.
  std::chrono::steady_clock::time_point synced_ = std::chrono::steady_clock::now();
};

}  // namespace snipe
