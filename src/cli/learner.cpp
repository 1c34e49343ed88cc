#include "cli/learner.hpp"

#include <fmt/core.h>

#include "cli/console.hpp"
#include "cli/time_report.hpp"
#include "core/message.hpp"
#include "io/byte_stream.hpp"

namespace snipe::cli {

using tables::Freshness;

void warn(const tables::Advice& advice) {
  for (const std::string& text : advice) warn(text);
}

tables::Model load_model(const std::string& path, const Execution& execution, Poll poll) {
  try {
    return tables::Model::load(path, execution, std::move(poll));
  } catch (const std::invalid_argument& error) {  // the file's fault, not the usage's
    throw std::runtime_error(path + ": " + error.what());
  }
}

Learner::Learner(const Request& request, tables::Goal goal)
    : request_(request),
      loaded_(request.model.empty() ? std::nullopt : std::optional(load())),
      input_(request, loaded_ ? io::KnownFeatures{loaded_->profile().features(),
                                                  loaded_->plan().feature_names}
                              : io::KnownFeatures()),
      model_(loaded_ ? std::move(*loaded_) : create(goal)),
      matching_(model_.plan().feature_names, model_.profile().features(), input_),
      chooses_rank_(model_.rank_is_open()) {}

Poll Learner::poll() const {
  return [this] {
    if (io::stop_signal != 0 && !defers_signals_) throw io::Interrupted();
  };
}

tables::Model Learner::create(tables::Goal goal) const {
  if (request_.passes > 1 && !input_.can_rewind())
    throw std::invalid_argument("--passes needs a file, not a pipe");
  const Settings settings =
      request_.applied_to({{.features = input_.schema().features, .center = true}, {}, 0, {}});
  return tables::Model({goal, settings, request_.has("method"), request_.passes, request_.bounds,
                        input_.schema().feature_names},
                       poll());
}

tables::Model Learner::load() const {
  const Execution execution = request_.applied_to({}).execution;
  tables::Model model = load_model(request_.model, execution, poll());
  const Task& task = model.tracker(Freshness::exact).task();
  const Settings kept{task.options, {}, 0, task.execution, task.precision};
  const Settings asked = request_.applied_to(kept);
  for (const Setting& setting : all_settings()) {
    if (setting.text(asked) == setting.text(kept) || setting.name == "backend") continue;
    throw std::invalid_argument(fmt::format("{} has {} {}, which cannot change; leave out {}",
                                            request_.model, setting.name, setting.text(kept),
                                            flag_of(setting.name)));
  }
  model.add_bounds(request_.bounds);
  return model;
}

void Learner::blaming(const std::function<void()>& work) const {
  try {
    work();
  } catch (const std::length_error&) {
    throw;
  } catch (const std::logic_error& error) {
    throw std::runtime_error(input_.name() + ": " + error.what());
  }
}

Estimate Learner::estimate() {
  std::shared_ptr<const Estimate> estimate;
  blaming([&] { estimate = model_.estimate(Freshness::exact); });
  return *estimate;
}

void Learner::look_ahead() {
  if (!input_.can_rewind() || !request_.model.empty()) return;
  blaming([&] {
    model_.look_ahead(
        [&](const tables::Visit& visit) {
          Index to_skip = request_.skip_samples;
          input_.pass("reading", {}, [&](io::Rows& rows) {
            const Index skipped = std::min(to_skip, rows.count);
            to_skip -= skipped;
            visit(rows.samples().slice(skipped, rows.count - skipped));
          });
        },
        request_.time == true);
  });
}

void Learner::learn(MatrixView<const double> rows, bool again) {
  const Index skipped = std::clamp<Index>(request_.skip_samples - taken_, 0, rows.rows);
  taken_ += skipped;
  MatrixView<const double> rest = rows.slice(skipped, rows.rows - skipped);
  const Index every = request_.checkpoint_every;
  while (rest.rows > 0) {
    const Index count = every > 0 ? std::min(rest.rows, every - taken_ % every) : rest.rows;
    defers_signals_ = true;  // a signal waits for the next read, so that `taken_` is exact
    blaming([&] { model_.learn(rest.slice(0, count), again); });
    rest = rest.slice(count, rest.rows - count);
    taken_ += count;
    if (every > 0 && taken_ % every == 0) model_.save(request_.save, Freshness::recent);
    defers_signals_ = false;
  }
}

void Learner::learn_all() {
  saving([&] {
    for (Index pass = 0; pass < request_.passes; ++pass) {
      input_.pass("fitting", {},
                  [&](io::Rows& rows) { learn(matching_.to_model(rows.samples()), pass > 0); });
      if (pass == 0) counts_ = model_.tracker(Freshness::exact).counts(0);
    }
  });
}

void Learner::saving(const std::function<void()>& work) {
  try {
    work();
    if (model_.tracker(Freshness::recent).counts(0).observed == 0)
      throw std::runtime_error(input_.name() + ": every cell is missing");
    if (!request_.save.empty()) model_.save(request_.save, Freshness::exact);
  } catch (const io::Interrupted&) {
    if (request_.save.empty() || model_.samples() == 0) throw;
    defers_signals_ = true;
    model_.save(request_.save, Freshness::recent);
    warn(
        fmt::format("stopped, and saved {0}; to go on with this input, fit it with --resume {0} "
                    "--skip-samples {1}",
                    request_.save, taken_));
    throw;
  }
}

void Learner::apply(const std::string& job, io::Keep keep,
                    const std::function<void(io::Rows&)>& visit) {
  tables::RowSample sample(input_.schema().features);
  input_.pass(job, keep, [&](io::Rows& rows) {
    if (!request_.model.empty()) sample.add(rows.samples());
    blaming([&] { visit(rows); });
  });
  warn(tables::advise_on_markers(sample, input_.schema().feature_names));
}

void Learner::report(bool validates, const std::optional<tables::TimeVerdict>& time) {
  if (time && request_.time == true) {
    report_time(*time, model_.plan());
    return warn(tables::advise_on_learning(model_));
  }
  const Task& task = model_.tracker(Freshness::recent).task();
  const Options& options = task.options;
  const bool by_factors = model_.plan().goal == tables::Goal::fill && !model_.tracker_fills();
  if (request_.model.empty()) {
    note(by_factors
             ? fmt::format("factor analysis, rank {}", options.rank)
             : fmt::format("method {}, rank {}, {}{}, on the {} back end", name_of(options.method),
                           options.rank, options.center ? "centred" : "not centred",
                           options.scale ? " and scaled" : "", name_of(task.execution.backend)));
    if (validates && !chooses_rank_) model_.measure(Freshness::exact);
    if (validates || chooses_rank_) validation_ = model_.verdict().value().validation;
    if (validation_ && chooses_rank_) report_ranks(*validation_);
    if (time) report_time(*time, model_.plan());
    if (validation_ && !model_.time_filler()) {
      report_error(validation_->error, validation_->column_mean_error, validation_->cells,
                   model_.plan());
    }
  }
  warn(tables::advise_on_learning(model_));
}

void Learner::report_ranks(const Validation& result) {
  if (result.cells == 0) return;
  for (const auto& [rank, error] : result.candidates) {
    note(fmt::format("  rank {:2}: error {:.4g}{}", rank, error,
                     rank == result.rank ? "  <- chosen" : ""));
  }
}

}  // namespace snipe::cli
