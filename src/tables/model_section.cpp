// The table section of a model file. docs/model-format.md specifies it.

#include "core/options.hpp"
#include "tables/model.hpp"

namespace snipe::tables {

namespace {

/// A file without the section holds a tracker that fills for itself.
Plan plan_of(const Ensemble& tracker) {
  const Task& task = tracker.task();
  if (task.count != 1) {
    throw std::invalid_argument("the model holds " + std::to_string(task.count) +
                                " trackers, not one");
  }
  return {.settings = {task.options, {}, 0, task.execution, task.precision},
          .names_method = true,
          .feature_names = tracker.feature_names()};
}

/// The sizes as they were asked for, since their defaults depend on the rank.
constexpr Index Options::*asked_sizes[] = {&Options::rank,   &Options::block,
                                           &Options::stride, &Options::first_block,
                                           &Options::window, &Options::spare};

void write_verdict(ByteWriter& writer, const Verdict& verdict) {
  const Validation& validation = verdict.validation;
  writer.integer(validation.rank);
  writer.integer(validation.cells);
  writer.array(std::array{validation.error, validation.column_mean_error});
  writer.array(validation.candidates);
  writer.array(verdict.widening);
}

Verdict read_verdict(ByteReader& reader, Index features) {
  Verdict verdict;
  Validation& validation = verdict.validation;
  validation.rank = reader.integer();
  validation.cells = reader.integer();
  const std::vector<double> errors = reader.array<double>();
  validation.candidates = reader.array<Validation::Candidate>();
  verdict.widening = reader.array<double>();
  expect(errors.size() == 2 && std::ssize(verdict.widening) == features && validation.rank >= 1,
         "its validation is damaged");
  validation.error = errors[0];
  validation.column_mean_error = errors[1];
  return verdict;
}

}  // namespace

std::string Model::section(bool is_checkpoint) const {
  ByteWriter writer;
  const Bookmark bookmark = is_checkpoint ? bookmark_ : Bookmark();
  writer.elements(std::array{bookmark.samples, std::bit_cast<Index>(bookmark.fingerprint),
                             changed_at_, novel_rows_, Index{markers_.is_on() ? 0 : 1},
                             plan_.clock + 1});
  writer.array(plan_.grid);
  writer.array(markers_.write(is_checkpoint));
  writer.integer(is_checkpoint ? std::ssize(pasts_) : 0);
  for (const Past& past : std::span(pasts_).first(is_checkpoint ? pasts_.size() : 0)) {
    past.filler->write(writer);
    past.profile.write(writer, true);
    past.sample.write(writer, false);
  }
  Options asked = plan_.settings.options;
  if (!is_checkpoint) asked.rank = tracker_.options().rank;
  writer.integer(static_cast<Index>(plan_.goal));
  writer.integer(plan_.names_method ? 1 : 0);
  for (const auto size : asked_sizes) writer.integer(asked.*size);
  writer.integer(std::ssize(plan_.bounds));
  for (const std::string& rule : plan_.bounds) writer.array(rule);
  writer.integer(ahead_);
  profile_.write(writer, is_checkpoint);

  // A tracker that fills for itself, at a fixed rank, needs no more.
  const bool derives = plan_.fills_by_factors() || is_checkpoint;
  const bool is_current = is_checkpoint || fitted_at_ == sample_.length();
  (derives ? sample_ : RowSample(profile_.features())).write(writer, is_checkpoint);
  const bool has_verdict = derives && verdict_ && is_current;
  writer.integer(has_verdict ? measured_at_ : -1);
  if (has_verdict) write_verdict(writer, *verdict_);
  writer.integer(filler_ && is_current ? fitted_at_ : -1);
  if (filler_ && is_current) filler_->write(writer);
  if (timed_) timed_->write(writer);
  return std::move(writer.bytes);
}

Model::Model(Ensemble tracker, std::string_view section, Poll poll)
    : plan_(plan_of(tracker)),
      workers_(plan_.settings.execution, std::move(poll)),
      tracker_(std::move(tracker)),
      sample_(tracker_.options().features),
      profile_(tracker_.options().features),
      bounds_({}, {}, profile_.features()),
      markers_(profile_.features()) {
  if (section.empty()) return;
  const Index features = profile_.features();
  ByteReader reader(section);
  bookmark_ = {reader.integer(), std::bit_cast<std::uint64_t>(reader.integer())};
  changed_at_ = reader.integer();
  novel_rows_ = reader.integer();
  plan_.audits = reader.integer() == 0;
  const Index clock = reader.integer();
  expect(0 <= clock && clock <= features + 1, "its clock is beyond its columns");
  plan_.clock = clock - 1;
  plan_.grid = reader.text();
  const std::string_view markers = reader.text();
  for (Index count = reader.integer(); count > 0; --count) {
    pasts_.push_back({std::make_shared<Filler>(features, reader), Profile(features, reader),
                      RowSample(features, reader)});
  }
  plan_.goal = reader.integer() == 0 ? Goal::describe : Goal::fill;
  plan_.names_method = reader.integer() != 0;
  for (const auto size : asked_sizes) plan_.settings.options.*size = reader.integer();
  expect(rank_is_open() || rank() == tracker_.options().rank, "its ranks disagree");
  for (Index count = reader.integer(); count > 0; --count) plan_.bounds.emplace_back(reader.text());
  bounds_ = Bounds(plan_.bound_rules(), plan_.feature_names, features);
  ahead_ = reader.integer();
  profile_ = Profile(features, reader);
  markers_ = plan_.audits ? Markers(profile_, markers) : Markers(0);
  sample_ = RowSample(features, reader);
  measured_at_ = reader.integer();
  if (measured_at_ >= 0) verdict_ = read_verdict(reader, features);
  fitted_at_ = reader.integer();
  if (fitted_at_ >= 0) filler_ = std::make_shared<Filler>(features, reader);
  if (reader.remaining() > 0) timed_ = std::make_shared<TimeFiller>(features, reader);
  const auto [least, most] = std::minmax({ahead_, changed_at_, novel_rows_, bookmark_.samples});
  expect(least >= 0 && most < Index{1} << 61U &&
             std::max(measured_at_, fitted_at_) <= sample_.length(),
         "its counts of samples disagree");
  for (const Past& past : pasts_)
    expect(past.sample.length() <= sample_.length() && past.sample.rows().rows == 0,
           "a past is damaged");
  expect(reader.remaining() == 0, "it has bytes after its table section");
  if (filler_ && sample_.rows().rows == 0 && pasts_.empty())
    pasts_ = {{filler_, profile_, sample_}};
}

void Model::save(const std::string& path) {
  if (!tracker_fills() && !profile_.is_empty()) imputer(Freshness::exact);
  const Ensemble bare = tracker(Freshness::exact).without_rows();
  bare.save(path, section(false), Readers::all);
}

/// A tracker that waits for its rank catches up, so that the file's own counts are right.
void Model::save_checkpoint(const std::string& path) {
  if (holds_rows()) tracker(Freshness::recent);
  tracker_.save(path, section(true));
}

Model Model::load(const std::string& path, const Execution& execution, Poll poll) {
  std::string section;
  Ensemble tracker = Ensemble::load(path, execution, &section);
  plan_of(tracker);
  try {
    return {std::move(tracker), section, std::move(poll)};
  } catch (const std::exception& error) {
    throw std::runtime_error("cannot load " + path + ": " + error.what());
  }
}

Model Model::from_bytes(std::string_view bytes, const Execution& execution, Poll poll) {
  std::string section;
  Ensemble tracker = Ensemble::from_bytes(bytes, execution, &section);
  return {std::move(tracker), section, std::move(poll)};
}

}  // namespace snipe::tables
