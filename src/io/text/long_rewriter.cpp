// Writes a long table back long.

#include "io/text/long_table.hpp"

namespace snipe::io {

namespace {

class LongRewriter final : public Rewriter {
 public:
  LongRewriter(std::unique_ptr<Rewriter> text, const Pivot& pivot, const Layout& layout,
               const LongKeys& keys)
      : text_(std::move(text)),
        pivot_(pivot),
        source_(pivot.source),
        layout_(layout),
        width_(layout.columns.count),
        sensors_(std::ssize(pivot.sensors)),
        row_of_time_(pivot.times, -1),
        row_of_sensor_(sensors_, -1),
        origins_(width_, Origin::none) {
    find_origins(keys);
  }

  void write(const Rows& rows, const std::vector<double>& filled) override {
    for (const double fill : rows.fills_alone(filled)) fills_.push_back(fill);
  }

  void commit() override {
    std::vector<Index> place_of_row(source_.count, -1);
    for (Index place = 0; place < std::ssize(pivot_.grid); ++place) {
      if (pivot_.grid[place] >= 0) place_of_row[pivot_.grid[place]] = place;
    }
    const std::vector<Addition> additions = place_additions();
    auto next = additions.begin();
    Index copied = 0;
    for (Index row = 0; row < source_.count; ++row) {
      const auto [start, end] = line_of(row);
      out_.text += std::string_view(source_.text).substr(copied, start - copied);
      for (; next != additions.end() && next->row == row && !next->is_after; ++next)
        add_line(row, next->place, true, ending());
      add_line(row, place_of_row[row], false, "");
      for (; next != additions.end() && next->row == row; ++next) {
        out_.text += ending();
        add_line(row, next->place, true, "");
      }
      copied = end;
      if (out_.count >= rows_at_a_time(width_)) send();
    }
    out_.text += std::string_view(source_.text).substr(copied);
    send();
    text_->commit();
    doubt = text_->doubt;
  }

 private:
  /// What a label depends on, and so which row a new row can take it from.
  enum class Origin { time, sensor, none };

  struct Addition {
    Index row;  ///< Its neighbour in the file.
    bool is_after;
    Index place;  ///< In the grid.
  };

  [[nodiscard]] std::string_view field(Index row, Index column) const {
    return source_.cell(row * width_ + column);
  }

  void find_origins(const LongKeys& keys) {
    const std::vector<Index>& labels = layout_.columns.labels;
    std::vector<bool> by_time(width_, true);
    std::vector<bool> by_sensor(width_, true);
    for (Index place = 0; place < std::ssize(pivot_.grid); ++place) {
      const Index row = pivot_.grid[place];
      if (row < 0) continue;
      Index& same_time = row_of_time_[place / sensors_];
      Index& same_sensor = row_of_sensor_[place % sensors_];
      if (same_time < 0) same_time = row;
      if (same_sensor < 0) same_sensor = row;
      for (const Index c : labels) {
        by_time[c] = by_time[c] && field(row, c) == field(same_time, c);
        by_sensor[c] = by_sensor[c] && field(row, c) == field(same_sensor, c);
      }
    }
    for (const Index c : labels)
      origins_[c] = by_sensor[c] ? Origin::sensor : by_time[c] ? Origin::time : Origin::none;
    for (const Index k : keys.time) origins_[labels[k]] = Origin::time;
    for (const Index k : keys.sensor) origins_[labels[k]] = Origin::sensor;
  }

  [[nodiscard]] std::span<const double> fills_at(Index place) const {
    return std::span(fills_).subspan(place * source_.features, source_.features);
  }

  /// A new row follows the one before it in its group: its time's or its sensor's, as the file is
  /// sorted. With none before it, it comes ahead of the group's first.
  [[nodiscard]] std::vector<Addition> place_additions() const {
    const bool by_sensor = pivot_.is_sorted_by_sensor;
    const std::vector<Index>& first_rows = by_sensor ? row_of_sensor_ : row_of_time_;
    std::vector<Addition> additions;
    for (Index group = 0; group < std::ssize(first_rows); ++group) {
      Addition next{first_rows[group], false, 0};
      for (Index member = 0; member < (by_sensor ? pivot_.times : sensors_); ++member) {
        next.place = by_sensor ? member * sensors_ + group : group * sensors_ + member;
        if (pivot_.grid[next.place] >= 0) {
          next = {pivot_.grid[next.place], true, 0};
        } else if (std::ranges::any_of(fills_at(next.place),
                                       [](double x) { return !std::isnan(x); })) {
          additions.push_back(next);
        }
      }
    }
    std::ranges::stable_sort(additions, {},
                             [](const Addition& a) { return std::pair(a.row, a.is_after); });
    return additions;
  }

  /// Its start and its end in the text, less the line ending.
  [[nodiscard]] std::pair<Index, Index> line_of(Index row) const {
    const std::string_view text = source_.text;
    const Rows::Span last = source_.cells[(row + 1) * width_ - 1];
    return {text.substr(0, source_.cells[row * width_].start).find_last_of("\r\n") + 1,
            std::min(text.find_first_of("\r\n", last.start + last.size), text.size())};
  }

  [[nodiscard]] std::string_view ending() const {
    const std::string_view rest = std::string_view(source_.text).substr(line_of(0).second);
    return rest.starts_with("\r\n") ? "\r\n" : rest.starts_with('\r') ? "\r" : "\n";
  }

  [[nodiscard]] std::string_view new_field(Index place, Index column) const {
    if (origins_[column] == Origin::time) return field(row_of_time_[place / sensors_], column);
    if (origins_[column] == Origin::sensor) return field(row_of_sensor_[place % sensors_], column);
    return layout_.delimiter.apostrophes ? "?" : layout_.delimiter.runs ? "NA" : "";
  }

  /// A row of the file, or a new one with the same spacing.
  void add_line(Index row, Index place, bool is_new, std::string_view then) {
    const std::string_view text = source_.text;
    auto [copied, end] = line_of(row);
    for (Index c = 0; c < width_; ++c) {
      const Rows::Span cell = source_.cells[row * width_ + c];
      out_.text += text.substr(copied, cell.start - copied);
      const std::string_view written = is_new ? new_field(place, c) : field(row, c);
      out_.cells.push_back({std::ssize(out_.text), std::ssize(written)});
      out_.text += written;
      copied = cell.start + cell.size;
    }
    (out_.text += text.substr(copied, end - copied)) += then;
    ++out_.count;
    // A cell that has a fill is a hole, and any other stays as it is written.
    for (Index i = 0; i < source_.features; ++i)
      out_fills_.push_back(place < 0 ? NAN : fills_at(place)[i]);
  }

  void send() {
    out_.values.assign(out_fills_.size(), NAN);
    text_->write(out_, out_fills_);
    out_.clear();
    out_fills_.clear();
  }

  std::unique_ptr<Rewriter> text_;
  const Pivot& pivot_;
  const Rows& source_;
  const Layout& layout_;
  Index width_;
  Index sensors_;
  std::vector<Index> row_of_time_;  ///< The first, in the order of the grid.
  std::vector<Index> row_of_sensor_;
  std::vector<Origin> origins_;
  std::vector<double> fills_;  ///< Of the grid. NaN where there is none.
  Rows out_;
  std::vector<double> out_fills_;
};

}  // namespace

std::unique_ptr<Rewriter> open_long_rewriter(std::unique_ptr<Rewriter> text, const Pivot& pivot,
                                             const Layout& layout, const LongKeys& keys) {
  return std::make_unique<LongRewriter>(std::move(text), pivot, layout, keys);
}

}  // namespace snipe::io
