// A sweep goes in rounds: each process runs the next few trials, and all see all their records, in
// the order of the trials. So no statistic depends on how the trials were shared out.

#include "snipe/sweep.hpp"

#include "backends/arithmetic.hpp"
#include "core/choose.hpp"
#include "sweep/distribution.hpp"
#include "sweep/experiment.hpp"
#include "sweep/journal.hpp"
#include "sweep/source.hpp"

namespace snipe {

namespace {

/// Turns the records of an experiment's trials into its outcome.
class Tabulator {
 public:
  Tabulator(Outcome& outcome, const Trials& trials, Runner& runner)
      : outcome_(outcome), trials_(trials), fields_(trials.record_size, Distribution(runner)) {}

  void add(const std::vector<double>& records) {
    for (auto record = records.begin(); record < records.end(); record += trials_.record_size) {
      for (Index k = 0; k < trials_.record_size; ++k) fields_[k].add(record[k]);
      if (!outcome_.experiment.each_trial) continue;
      const auto reach = record + record_reach;
      outcome_.each_trial.push_back({record[record_error],
                                     record[record_coherence],
                                     {reach, reach + trials_.tolerance_count}});
    }
  }

  void finish() {
    outcome_.error = fields_[record_error].finish();
    outcome_.failed = outcome_.experiment.trials - outcome_.error.trials;
    outcome_.coherence_mean = fields_[record_coherence].finish().mean;
    auto field = fields_.begin() + record_reach;
    for (Index k = 0; k < trials_.tolerance_count; ++k)
      outcome_.reach.push_back((field++)->finish());
    for (Index k = 1; k <= trials_.curve_points; ++k) {
      outcome_.curve_samples.push_back(std::min(k * trials_.curve_step, trials_.samples));
      outcome_.curve.push_back((field++)->finish());
    }
  }

 private:
  Outcome& outcome_;
  const Trials& trials_;
  std::vector<Distribution> fields_;
};

class Sweep {
 public:
  Sweep(const std::vector<Experiment>& grid, const SweepControl& control)
      : control_(control),
        collective_(control.team),
        processes_on_node_(collective_.most_on_a_node()) {
    collective_.agree([&] {
      for (const Experiment& experiment : grid) {
        grid_.push_back(resolve(experiment));
        total_ += experiment.trials;
      }
      for (const Experiment& experiment : grid_) {
        Task task = task_of(experiment);
        choose_for(task, experiment);  // to refuse now what would be refused hours on
      }
      if (control.team.rank == 0 && !control.checkpoint.empty()) {
        journal_.emplace(control.checkpoint, grid_, control.execution.backend);
      }
    });
  }

  std::vector<Outcome> run() {
    std::vector<Outcome> outcomes(grid_.size());
    const std::vector<std::size_t> first = first_alike(grid_);
    for (std::size_t k = 0; k < grid_.size(); ++k) {
      if (first[k] < k) outcomes[k] = outcomes[first[k]];
      outcomes[k].experiment = grid_[k];
      first[k] < k ? collective_.agree([&] { count(grid_[k].trials); }) : run(k, outcomes[k]);
    }
    return outcomes;
  }

 private:
  [[nodiscard]] Task task_of(const Experiment& experiment) const {
    const Index trackers = experiment.source ? 1 : experiment.trials;
    return {experiment.options, experiment.precision, trackers, control_.execution};
  }

  const Provider& choose_for(Task& task, const Experiment& experiment) const {
    const Trials trials = plan_trials(experiment);
    return choose_backend(task,
                          {.trials = experiment.source ? nullptr : &trials,
                           .processes = control_.team.size,
                           .rank_on_node = control_.team.size > 1 ? control_.team.rank_on_node : -1,
                           .processes_on_node = processes_on_node_});
  }

  std::unique_ptr<Runner> make_runner(Outcome& outcome, const Trials& trials) const {
    Task task = task_of(outcome.experiment);
    const Provider& provider = choose_for(task, outcome.experiment);
    outcome.backend = task.execution.backend;
    return outcome.experiment.source ? make_source_runner(task, outcome.experiment, trials)
                                     : provider.runner(task, trials);
  }

  /// Trials for one process in one round: about half a second's, and at most 8 MB of records. A
  /// caller's source may take any time, so each of its trials is a round, and is saved.
  static Index round_size(const Experiment& experiment, const Trials& trials, Index width) {
    if (experiment.source) return 1;
    constexpr double cells_a_round = 2e9;
    const double work = static_cast<double>(experiment.options.features * experiment.options.rank) *
                        static_cast<double>(experiment.samples + 20);
    const auto wanted =
        std::min(static_cast<Index>(cells_a_round / work), (1 << 20) / trials.record_size);
    return std::max<Index>(wanted / width, 1) * width;
  }

  void run(std::size_t point, Outcome& outcome) {
    const Experiment& experiment = outcome.experiment;
    Trials trials = plan_trials(experiment);
    trials.stop = control_.stop;
    std::unique_ptr<Runner> runner;
    const std::vector<double> sizes = collective_.join([&] {
      runner = make_runner(outcome, trials);
      return std::vector{static_cast<double>(round_size(experiment, trials, runner->width()))};
    });
    const auto most = static_cast<Index>(*std::min_element(sizes.begin(), sizes.end()));

    Tabulator tabulator(outcome, trials, *runner);
    for (Index next = 0; next < experiment.trials;) {
      const Index left = experiment.trials - next;
      std::vector<double> records = replay(point, left * trials.record_size);
      const bool replayed = !records.empty();
      if (!replayed) {
        const Index each = std::min(most, (left + control_.team.size - 1) / control_.team.size);
        const Index first = std::min(each * control_.team.rank, left);
        records = collective_.join([&] {
          const Index count = std::min(each, left - first);
          std::vector<double> mine(count * trials.record_size);
          if (count > 0) runner->run(next + first, count, mine.data());
          if (trials.stop != nullptr && *trials.stop)
            throw std::runtime_error("the sweep was stopped");
          return mine;
        });
      }
      const Index finished = std::ssize(records) / trials.record_size;
      next += finished;
      collective_.agree([&] {
        if (journal_ && !replayed) journal_->append(point, records);
        tabulator.add(records);
        if (next == experiment.trials) tabulator.finish();
        count(finished);
      });
    }
  }

  /// The checkpoint may have more trials than the sweep.
  std::vector<double> replay(std::size_t point, Index most_values) {
    if (control_.checkpoint.empty()) return {};
    return collective_.join([&] {
      std::vector<double> records = journal_ ? journal_->replay(point) : std::vector<double>();
      records.resize(std::min(std::ssize(records), most_values));
      return records;
    });
  }

  void count(Index trials) {
    done_ += trials;
    if (control_.progress) as_host([&] { control_.progress(done_, total_); });
  }

  const SweepControl& control_;
  Collective collective_;
  int processes_on_node_;
  std::vector<Experiment> grid_;
  std::optional<Journal> journal_;
  Index done_ = 0;
  Index total_ = 0;
};

}  // namespace

std::vector<Outcome> sweep(const std::vector<Experiment>& grid, const SweepControl& control) {
  const OwnArithmetic arithmetic;
  return Sweep(grid, control).run();
}

}  // namespace snipe
