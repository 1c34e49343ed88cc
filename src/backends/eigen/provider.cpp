// The `eigen` back end. Each step is that of the method's plain statement in src/reference, in
// double. The intake of samples, the schedule and a sweep's data are those of the kernels.

#include "backends/cpu_engine.hpp"
#include "backends/state_layout.hpp"
#include "cpu/group.hpp"
#include "reference/tracker.hpp"

namespace snipe::portable {

namespace {

/// Calls visit(name, the field's values) for each field of the state.
template <class T, class Visit>
void each_field(const Context<Block<T>>& context, const StateLayout& layout, Visit visit) {
  using Rows = Eigen::Matrix<T, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
  T* first = context.state.started;
  for (const StateLayout::Field& field : layout.fields()) {
    const Index size = field.size(context.options.features);
    const Index side = std::llround(std::sqrt(size));
    const Index rows = field.by_feature ? context.options.features : side * side == size ? side : 1;
    visit(field.name, Eigen::Map<Rows>(first, rows, size / rows));
    first += size;
  }
}

template <class T>
void step_by_reference(const Context<Block<T>>& context, Operation operation) {
  const Options& options = context.options;
  const Clock& clock = context.clock;
  const auto sample = [&](Position number) {
    const SparseSample<T> kept = context.window.samples(number, 1)[0];
    return reference::Sample{{kept.features, kept.features + kept.size},
                             Eigen::VectorX<T>::Map(kept.raw, kept.size).template cast<double>()};
  };
  const auto gaussian = [&](Index column, Position draw) {
    const bool has_seed = !context.state.facts.is_whole_stream;
    const std::uint64_t seed =
        has_seed ? tracker_seed(options.seed, max(context.first_trial, 0)) : 0;
    Normals<double> normals{{seed, column, Purpose::start, draw}};
    Eigen::VectorXd drawn(options.features);
    for (Index i = 0; i < drawn.size(); ++i) drawn[i] = normals[i];
    return drawn;
  };
  const bool is_flush =
      operation != Operation::step || clock.samples < Methods::next_step(options, clock);
  reference::Tracker tracker{options,
                             Limits<T>::single,
                             clock.samples,
                             clock.stepped,
                             clock.steps,
                             clock.retired,
                             after_step<Methods>(options, clock).retired,
                             is_flush,
                             operation != Operation::step,
                             sample,
                             gaussian};
  const StateLayout layout(options);
  each_field(context, layout, [&](const std::string& name, const auto& values) {
    tracker.state[name] = values.template cast<double>();
  });
  const Status status = Methods::with(options, [&]<class Method>(Method) {
    return reference::step<KernelsOf<Method>::id>(tracker);
  });
  each_field(context, layout, [&](const std::string& name, auto values) {
    values = tracker[name].template cast<T>();
  });
  if (status != Status::waiting)
    context.record(status == Status::updated, status == Status::rejected);
}

EntryPoints entry_points(Precision precision) {
  return precision == Precision::float32
             ? make_entry_points<Block<float>, step_by_reference<float>>()
             : make_entry_points<Block<double>, step_by_reference<double>>();
}

class EigenProvider final : public Provider {
 public:
  [[nodiscard]] std::string describe(int /*device*/) const override {
    return "Eigen " + eigen_version();
  }
  [[nodiscard]] std::unique_ptr<Engine> engine(const Task& task) const override {
    return make_cpu_engine(task, entry_points(task.precision));
  }
  [[nodiscard]] std::unique_ptr<Runner> runner(const Task& task,
                                               const Trials& trials) const override {
    return make_cpu_runner(task, trials, entry_points(task.precision));
  }
};

}  // namespace

}  // namespace snipe::portable

const snipe::Provider& snipe::eigen_provider() {
  static const portable::EigenProvider provider;
  return provider;
}
