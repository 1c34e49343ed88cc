#include "cli/input.hpp"

#include <fmt/format.h>

#include <numeric>

#include "cli/console.hpp"
#include "io/byte_stream.hpp"
#include "tables/audit/label_columns.hpp"

namespace snipe::cli {

namespace {

io::ReadOptions with_known(io::ReadOptions options, const io::KnownFeatures& known) {
  options.known = known;
  return options;
}

}  // namespace

Input::Input(const Request& request, const io::KnownFeatures& known)
    : request_(request),
      name_(request.input == "-" ? "standard input" : request.input),
      table_(io::open_table(request.input, with_known(request.reading, known))),
      columns_(schema().features),
      time_(schema().label_names, schema().clock) {
  for (const std::string& line : schema().description) note(name_ + ": " + line);
  std::iota(columns_.begin(), columns_.end(), Index{0});
  if (!schema().is_bare_matrix || known.count == features()) return;
  if (known.clock >= 0 && known.count + 1 == features()) {
    std::erase(columns_, clock_ = known.clock);
  } else if (request.reading.audits) {
    find_clock();
  }
}

/// A column at the edge of a bare matrix, if its neighbour is not of the same kind.
void Input::find_clock() {
  io::Rows rows;
  table_->read(rows, {});
  table_->rewind();
  const auto kind_of = [&](Index i) {
    std::vector<double> numbers = tables::observed_values(rows.samples(), i);
    const Index count = std::ssize(numbers);
    return tables::label_kind({.name = "", .is_at_edge = true},
                              {std::move(numbers), count, rows.count});
  };
  for (const auto& [i, next] : {std::pair<Index, Index>{0, 1}, {features() - 1, features() - 2}}) {
    if (features() < 3 || kind_of(i) == tables::Label::none || kind_of(next) != tables::Label::none)
      continue;
    note(fmt::format("{}: column {} is {}, and so a label; --no-audit makes data of it", name_,
                     i + 1, describe(kind_of(i))));
    std::erase(columns_, clock_ = i);
    return;
  }
}

void Input::serve(tables::Model& model) {
  model_ = &model;
  try {
    model.check_grid(schema().grid);
  } catch (const std::invalid_argument& error) {  // the file's fault, not the usage's
    throw std::runtime_error(name_ + ": " + error.what());
  }
  if (!request_.reading.audits) model.markers() = tables::Markers(0);
  reported_ = model.markers().found();
  matching_.emplace(model.plan().feature_names, model.profile().features(), schema().feature_names,
                    columns_, name_);
  summaries_.emplace(request_.reading.audits ? model.profile().features() : 0);
}

void Input::read(const char* job, io::Keep keep, const std::function<bool(io::Rows&)>& visit) {
  Progress progress(job);
  if (can_rewind()) table_->rewind();
  for (io::Rows rows; table_->read(rows, keep); progress.show(table_->progress())) {
    if (!visit(rows)) return;
  }
  if (std::exchange(was_read_, true)) return;
  for (const std::string& text : table_->notes) note(name_ + ": " + text);
  warn(table_->doubts);
}

void Input::audit() {
  if (!can_rewind()) return;
  tables::Markers& markers = model_->markers();
  const auto sum_up = [&](MatrixView<double> samples) {
    markers.apply(samples);
    summaries_->see(samples);
    return true;
  };
  std::optional<tables::Markers::Found> at_first;
  read("reading", {.labels = request_.needs_times}, [&](io::Rows& rows) {
    const MatrixView<double> samples = matching_->to_model(rows.samples());
    time_.see(rows.labels);
    markers.see(samples);
    if (!at_first) at_first = markers.found();
    return sum_up(samples);
  });
  markers.check(model_->plan().feature_names);
  // A marker that was known late is in the sums.
  if (at_first && at_first != markers.found()) {
    summaries_.emplace(model_->profile().features());
    read("reading", {},
         [&](io::Rows& rows) { return sum_up(matching_->to_model(rows.samples())); });
  }
  summaries_->finish();
  end_audit();
}

void Input::audit_in_passing(MatrixView<double> samples) {
  tables::Markers& markers = model_->markers();
  markers.see(samples);
  if (can_rewind() && markers.has_suspects()) throw Suspicion();
  markers.check(model_->plan().feature_names);
  markers.apply(samples);
  summaries_->see(samples);
  warn(markers.advise(std::exchange(reported_, markers.found()), model_->plan().feature_names));
}

void Input::end_audit() {
  is_audited_ = true;
  warn(model_->markers().advise(reported_, model_->plan().feature_names));
  const std::set<Index>& found = summaries_->found();
  if (found.empty()) return;
  note(
      fmt::format("{}: row {} of the data{} sums up or describes the others, and is not modelled; "
                  "--no-audit makes data of it",
                  name_, *found.begin() + 1,
                  found.size() > 1 ? fmt::format(", like {} more,", found.size() - 1) : ""));
}

Matrix Input::tags_of(io::Rows& rows) {
  if (clock_ >= 0) return tables::copy_of<double>(tables::columns_of(rows.samples(), clock_, 1));
  if (!rows.times.empty()) return tables::copy_of<double>({rows.times.data(), rows.count, 1});
  if (!is_audited_) time_.see(rows.labels);
  if (const std::string column = time_.unreadable(); !column.empty() && request_.time != true) {
    throw std::runtime_error(name_ + ": the times cannot be read in " + column +
                             "; write them as in 2024-01-31 15:00, or give --time to take the rows "
                             "in their order, or --no-time");
  }
  return time_.tags(rows.labels, true);
}

void Input::pass(tables::Feed::Need need, io::Keep keep,
                 const std::function<bool(const Chunk&)>& visit) {
  Chunk chunk;
  Index first = 0;
  const auto take = [&](io::Rows& rows) {
    const MatrixView<double> samples = matching_->to_model(rows.samples());
    is_audited_ ? model_->markers().apply(samples) : audit_in_passing(samples);
    if (need.output) matching_->to_table(samples, rows.samples());
    Matrix tags = need.times ? tags_of(rows) : Matrix();
    chunk.modelled.resize(rows.count);
    std::iota(chunk.modelled.begin(), chunk.modelled.end(), Index{0});
    std::erase_if(chunk.modelled, [&](Index j) { return summaries_->found().contains(first + j); });
    first += rows.count;
    const bool are_all = std::ssize(chunk.modelled) == rows.count;
    const Matrix some = are_all ? Matrix() : tables::rows_at(samples, chunk.modelled);
    if (!are_all && tags.rows() > 0) tags = tables::rows_at(tags, chunk.modelled);
    chunk.part = {are_all ? MatrixView<const double>(samples) : some.view(), tags};
    std::swap(chunk.rows, rows);
    const bool goes_on = visit(chunk);
    std::swap(chunk.rows, rows);
    return goes_on;
  };
  keep.labels |= need.times;
  try {
    read(need.output ? "filling" : "reading", keep, take);
  } catch (const io::Interrupted&) {
    if (can_rewind() || !need.output) throw;
  }
  if (is_audited_) return;
  if (summaries_->finish()) {
    if (can_rewind()) throw Suspicion();
    throw std::runtime_error(name_ +
                             ": an early row is the sum of all others, and was already taken as "
                             "data; give a file, or --no-audit");
  }
  end_audit();
}

std::string Input::time_name() const {
  std::string text = schema().time_name.empty() ? "" : excerpt(schema().time_name);
  for (const Index k : time_.columns())
    text += (text.empty() ? "" : " ") + excerpt(schema().label_names[k]);
  return clock_ >= 0 ? fmt::format("column {}", clock_ + 1) : text;
}

}  // namespace snipe::cli
