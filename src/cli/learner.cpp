#include "cli/learner.hpp"

#include <fmt/format.h>

#include <filesystem>

#include "cli/console.hpp"
#include "io/byte_stream.hpp"

namespace snipe::cli {

namespace {

/// As a sweep does, `fit` goes on from a checkpoint that is there.
std::string source_of(const Request& request, tables::Goal goal) {
  const bool goes_on =
      goal == tables::Goal::describe && std::filesystem::exists(request.checkpoint);
  return goes_on ? request.checkpoint : request.model;
}

}  // namespace

tables::Model load_model(const std::string& path, const Execution& execution, Poll poll) {
  try {
    return tables::Model::load(path, execution, std::move(poll));
  } catch (const std::invalid_argument& error) {  // the file's fault, not the usage's
    throw std::runtime_error(path + ": " + error.what());
  }
}

Learner::Learner(const Request& request, tables::Goal goal)
    : request_(request),
      goal_(goal),
      source_(source_of(request, goal)),
      skipped_{request.skip_samples},
      model_(is_new() ? std::nullopt : std::optional(load())),
      input_(request, model_ ? io::KnownFeatures{model_->profile().features(),
                                                 model_->plan().feature_names, model_->plan().clock}
                             : io::KnownFeatures()) {
  if (request.passes > 1 && !can_rewind())
    throw std::invalid_argument("--passes needs a file, not a pipe");
  is_new() ? create() : input_.serve(model());
  if (skipped_.samples == 0) check_skipped();
  chooses_rank_ = model().rank_is_open();
}

Poll Learner::poll() const {
  return [this] {
    if (io::stop_signal != 0 && !defers_signals_) throw io::Interrupted();
  };
}

void Learner::create() {
  const Settings settings =
      request_.applied_to({{.features = input_.features(), .center = true}, {}, 0, {}});
  model_.emplace(
      tables::Plan{goal_, settings, request_.has("method"), request_.passes, request_.bounds,
                   input_.schema().feature_names, input_.schema().grid, input_.unnamed_clock()},
      poll());
  input_.serve(model());
  taken_ = {};
}

tables::Model Learner::load() {
  tables::Model model = load_model(source_, request_.applied_to({}).execution, poll());
  const Task& task = model.task();
  Settings kept{task.options, {}, 0, task.execution, task.precision};
  kept.options.rank = model.plan().settings.options.rank;
  const Settings asked = request_.applied_to(kept);
  for (const Setting& setting : all_settings()) {
    if (setting.text(asked) == setting.text(kept) || setting.name == "backend") continue;
    throw std::invalid_argument(
        fmt::format("{} has {} {}, which cannot change; leave out {}", source_, setting.name,
                    setting.name == "rank" && model.rank_is_open() ? "auto" : setting.text(kept),
                    flag_of(setting.name)));
  }
  model.add_bounds(request_.bounds);
  model.set_passes(request_.passes);
  if (!is_same_file(source_, request_.model)) skipped_ = model.bookmark();
  return model;
}

void Learner::pass(Need need, const std::function<bool(const tables::Part&)>& visit) {
  // A signal ends a pipe at its next read, with all that came before filled.
  defers_signals_ = need.output && !can_rewind();
  Index unseen = is_new() && !need.teaching ? skipped_.samples : 0;
  input_.pass(need, {need.output, need.output}, [&](const Chunk& chunk) {
    const Index skipped = std::min(unseen, chunk.part.rows.rows);
    unseen -= skipped;
    if (need.output) output.value().expect(chunk);
    const bool goes_on =
        visit({chunk.part.rows.slice(skipped, chunk.part.rows.rows - skipped), chunk.part.tags});
    if (need.output) output.value().flush();
    return goes_on;
  });
}

void Learner::write(MatrixView<const double> rows, MatrixView<const double> deviations) {
  output.value().take(rows, deviations);
  if (can_rewind()) output.value().flush();
}

void Learner::teach(tables::Model& model, MatrixView<const double> rows, bool again) {
  const Index every = request_.checkpoint_every;
  while (rows.rows > 0) {
    const bool skips = taken_.samples < skipped_.samples;
    const Index count = std::min(rows.rows, skips       ? skipped_.samples - taken_.samples
                                            : every > 0 ? every - taken_.samples % every
                                                        : rows.rows);
    // A signal waits for the next read, so that the count of samples is exact.
    const bool deferred = std::exchange(defers_signals_, true);
    if (!skips) model.learn(rows.slice(0, count), again);
    for (Index j = 0; j < count && !request_.checkpoint.empty(); ++j) {
      for (Index i = 0; i < rows.cols; ++i) {
        const auto bits = std::isnan(rows(j, i)) ? 0 : std::bit_cast<std::uint64_t>(rows(j, i));
        taken_.fingerprint = std::rotl(taken_.fingerprint, 7) * 0x9E3779B97F4A7C15 + bits + 1;
      }
    }
    rows = rows.slice(count, rows.rows - count);
    taken_.samples += count;
    if (!skips && every > 0 && taken_.samples % every == 0) save_checkpoint();
    defers_signals_ = deferred;
    if (taken_.samples == skipped_.samples) check_skipped();
  }
}

/// A checkpoint that is resumed unasked must have seen the first rows of this very input.
void Learner::check_skipped() const {
  if (is_new() || is_same_file(source_, request_.model) ||
      (taken_.samples > 0 && taken_ == skipped_))
    return;
  throw std::runtime_error(fmt::format(
      "{0} is a checkpoint of other rows; delete it, or give --resume {0} to add these", source_));
}

void Learner::save_checkpoint() {
  model().bookmark() = taken_;
  model().save_checkpoint(request_.checkpoint.empty() ? request_.save : request_.checkpoint);
}

void Learner::run(const std::function<void()>& work, bool can_run_twice) {
  const std::string& path = request_.checkpoint.empty() ? request_.save : request_.checkpoint;
  try {
    bool is_done = false;
    if (can_run_twice && is_new() && request_.checkpoint_every == 0) {
      try {
        work();
        is_done = true;
      } catch (const Suspicion&) {
        create();
      }
    }
    if (!is_done) {
      input_.audit();
      work();
    }
    if (io::stop_signal != 0) throw io::Interrupted();
    if (taken_.samples < skipped_.samples) check_skipped();
    if (!request_.checkpoint.empty()) save_checkpoint();
    if (!request_.save.empty()) model().save(request_.save);
  } catch (const io::Interrupted&) {
    if (path.empty() || taken_.samples <= skipped_.samples) throw;
    defers_signals_ = true;
    save_checkpoint();
    warn(
        fmt::format("stopped, and saved a checkpoint, which holds rows; to go on with this input, "
                    "fit it with --resume {} --skip-samples {}",
                    shell_word(path), taken_.samples));
    throw;
  } catch (const std::length_error&) {
    throw;
  } catch (const std::logic_error& error) {  // the file's fault, not the usage's
    throw std::runtime_error(input_.name() + ": " + error.what());
  }
}

}  // namespace snipe::cli
