// PCA of the whole stream, in which every row counts the same. Each block is completed, and then
// merged into the scatter. Completing it is EM: fit the rows' scores, refit each feature's loadings
// to the block and the past, fill, and merge on trial. A block like the past needs one such sweep.
#pragma once

#include "methods/sketch/block_model.hpp"
#include "methods/sketch/past_evidence.hpp"
#include "tracker/method.hpp"

namespace snipe::SNIPE_TARGET {

struct Sketch : MethodDefaults {
  static constexpr Method id = Method::sketch;
  static constexpr const char* name = "sketch";
  static constexpr const char* own_options = "block window spare";
  static constexpr Facts facts{
      .has_loadings = true, .is_whole_stream = true, .has_reference = false};

  template <class Check>
  SNIPE_INLINE static void fill_in(Options& options, Check check) {
    constexpr Position most_cells = 8'000'000;
    const Position r = options.rank;
    options.spare = min(or_default(options.spare, r + 4), options.features - r);
    // However wide the table, a feature that is seen half the time needs more values than loadings.
    const Position affordable = max(most_cells / options.features, 8 * r);
    const Position wanted = min(min(max(64 * r, 512), 1024), affordable);
    const char* const given = options.block != 0 ? "block" : "window";
    options.block = options.window = or_default(
        options.block, or_default(options.window, max(within_memory(options, wanted), 2 * r)));
    check.count(given, options.block, 1, most_window);
  }

  SNIPE_INLINE static Needs needs(const Options& options, Position rows, Position members) {
    const Position k = factor_columns(options);
    const Position side = most_loadings(options) + 1;
    const Position triangle = packed_size(side);
    const Position m = k + most_svd_rows(options);
    const Position narrow = keeps_covariance(options) ? options.features : 0;
    const auto kept = static_cast<double>(min(options.features, 512));
    Needs needs = MethodDefaults::needs(options, rows, members);
    needs.block = 0;
    needs.tall = options.window * (2 * triangle + 3 * side) + rows * (12 + 2 * k + 5 * side) +
                 2 * feature_panel * triangle + 12 * side * (k + 1) + solve_packed_scratch(side) +
                 scatter_scratch(options, rows);
    needs.join = max(options.window * triangle, max(m * m, narrow * narrow));
    needs.reading = 2 * narrow * (narrow + 1);
    needs.can_be_cut = narrow == 0;
    needs.fast = 16 * k * k;
    needs.each_member = 2 * (k + 2) * (k + 2);
    needs.samples = options.block;
    needs.step_work = (4 * needs.step_work + 8 * kept * rows) * options.block;
    needs.measuring_work += 30 * kept * kept * kept;
    return needs;
  }

  template <class Block>
  struct Step;
};

template <class Block>
struct Sketch::Step {
  using Value = typename Block::Value;

  Context<Block> context;
  Scatter<Value> past;
  Vector<Value> observed;  ///< The weight of each feature's entries so far.
  Scatter<Value> next;
  Vector<Value> next_mean;  ///< Less the past's.
  Matrix<Value> filled;     ///< The block; the shift of the mean; the fills' covariance.
  Vector<Value> unfilled;
  DenseBlock<Value> block;
  Value* is_warm_start;

  SNIPE_INLINE explicit Step(const Context<Block>& shared)
      : context(shared),
        past(shared.options, shared.state, context.kept),
        observed(context.kept.column("observed_weights")),
        next(past, context.scratch),
        next_mean(context.scratch.vector(features())),
        filled(context.scratch.matrix(shared.options.window + 1 + most_loadings(shared.options),
                                      features())),
        unfilled(context.scratch.vector(features())),
        block(pending(shared.clock), past.features, context.scratch),
        is_warm_start(context.scratch.take(1)) {}

  SNIPE_INLINE void step() const {
    const Mask<Value> incomplete = begin();
    if (any(incomplete)) add_incomplete(incomplete);
    finish();
  }

  SNIPE_INLINE Matrix<Value> span(Arena<Value>& spare) const {
    const Index r = context.options.rank;
    if (past.covariance.empty()) return past.axes.left(r);
    const Axes<Value> axes{spare.matrix(features(), r), spare.vector(r), nullptr};
    // The call is on a copy, so that a GPU can keep this Step in registers.
    Scatter<Value>(past).exact_axes(axes, spare);
    return axes.basis;
  }

  SNIPE_KERNEL void read_out(const Axes<Value>& axes, Arena<Value> spare) const {
    set(*axes.total, feature_total(past.features, past.variances));
    if (*context.state.age > 0 && !past.covariance.empty()) return past.exact_axes(axes, spare);
    principal_axes(context, axes, {}, spare);
    SNIPE_FOR (Index k = 0; k < axes.basis.cols; ++k)
      set(axes.variances[k], axes.variances[k] + past.in_holes(axes.basis, k));
  }

 private:
  static constexpr int most_sweeps = 100;

  /// Reads the block, and adds it where it is complete. Returns the lanes where it has holes.
  SNIPE_KERNEL Mask<Value> begin() const {
    const Clock& clock = context.clock;
    const Index fresh = pending(clock);
    prepare(context.latest(fresh));
    block.read(context.latest(fresh));
    const Value keep = context.fading(block.samples(), fresh, 0);
    set(*context.state.weight, past_weight() * keep);
    scale(as_row(observed), keep);
    drop_guesses(context.scratch);

    const Mask<Value> complete = block.samples() > 0 && is_complete();
    if (any(complete)) add_complete(clock.steps == 0, complete, context.scratch);
    return block.samples() > 0 && !complete;
  }

  SNIPE_KERNEL void finish() const {
    add_multiple(as_row(observed), 1, as_row(block.counts));
    once([&] {
      *context.state.weight += block.samples();
      *context.state.age += block.samples();
    });
    context.record(block.samples() > 0);
  }

  SNIPE_INLINE Index features() const { return context.state.features.count; }
  SNIPE_INLINE Value past_weight() const { return *context.state.weight; }

  /// Standardises the block, and the scatter with it. The basis of a warm start
  /// becomes a past of no weight.
  SNIPE_KERNEL void prepare(const Block& latest) const {
    const State<Value>& state = context.state;
    Arena<Value> spare = context.scratch;
    const Vector<Value> by = spare.vector(features());
    const Value ratio = observe(context, latest, spare, by);
    if (context.options.scale || any(!(ratio == 1))) past.rescale(by);
    const Mask<Value> seeded = size_seed(context, latest);
    Team::each(any(seeded) ? features() : 0, [&](Index i) {
      const Value variance = dot(past.axes.row(i), past.axes.row(i)) + *state.noise;
      past.variances[i] = select(seeded, variance, past.variances[i]);
    });
    set(*is_warm_start, indicator<Value>(seeded));
  }

  /// A feature that the past saw only a few times was filled there by guesses. When a block brings
  /// many more values, it starts afresh.
  SNIPE_KERNEL void drop_guesses(Arena<Value> spare) const {
    const Vector<Value> kept = spare.vector(features());
    const Mask<Value> found = some(features(), [&](Index i) {
      const Value few = min(min(block.counts[i], past_weight()) / 8, all<Value>(32));
      const Mask<Value> guessed = observed[i] > 0 && observed[i] < few;
      kept[i] = indicator<Value>(!guessed);
      observed[i] *= kept[i];
      return guessed;
    });
    if (!any(found)) return;
    assign(past.axes, [&](Index i, Index k) { return kept[i] * past.axes(i, k); });
    past.rescale(kept);
  }

  /// Whether the block says so much more of some feature than the past does, that the past's fills
  /// of it cannot stand.
  SNIPE_KERNEL Mask<Value> has_new_feature() const {
    const Value enough = min(past_weight(), block.samples());
    return some_feature(past.features, [&](Index i) {
      return 2 * block.samples() * observed[i] < enough * block.counts[i];
    });
  }

  SNIPE_KERNEL Mask<Value> is_complete() const {
    return !has_new_feature() && !some_feature(past.features, [&](Index i) {
      return !(block.counts[i] == block.samples() || observed[i] + block.counts[i] == 0);
    });
  }

  SNIPE_KERNEL void add_complete(bool first, Mask<Value> chosen, Arena<Value> spare) const {
    const Options& options = context.options;
    copy(filled.top(block.values.rows), block.values);
    clear(as_row(unfilled));
    copy(next.axes, past.axes);
    merge({}, 0, first ? most_svd_rows(options) : usual_svd_rows(options), spare);
    next.follow_covariance(spare);
    commit(chosen);
  }

  SNIPE_INLINE void add_incomplete(Mask<Value> open) const {
    next.take_model(past, !Mask<Value>());
    BlockModel<Value> model{past.features};
    infer(model, Mask<Value>());
    const Mask<Value> calm =
        past_weight() > 0 && model.mahalanobis < all<Value>(1.3) && !has_new_feature();
    if (any(open && !calm)) restart(!calm && *is_warm_start == 0);
    SNIPE_FOR (int count = 1; any(open); ++count) {
      if (any(open && !calm)) {
        block.centre_on(next_mean, context.scratch);
        infer(model, !calm);
      }
      sweep(model, calm);
      next.follow_covariance(model.spare);
      const Mask<Value> done = calm || has_converged(model);
      commit(count < most_sweeps ? open && done : open);
      open = count < most_sweeps ? open && !done : Mask<Value>();
    }
  }

  /// The E step, with a model of the past, or in the `exploring` lanes of the trial merge.
  SNIPE_INLINE void infer(BlockModel<Value>& model, Mask<Value> exploring) const {
    model.spare = context.scratch;
    const Value entries =
        feature_total(past.features, observed) + select(exploring, block.entries(), 0);
    model.choose(context.options, next, past_weight() + select(exploring, block.samples(), 0),
                 entries, exploring);
    model.infer(block, context.options.center, exploring);
  }

  /// A sure but stale model would fill the block wildly. From its own means, the block can teach
  /// new directions instead. The other lanes keep the past's model.
  SNIPE_KERNEL void restart(Mask<Value> chosen) const {
    const Matrix<Value> rows = filled.top(block.values.rows);
    multiply(as_row(next_mean), as_row(block.present), block.values);
    Team::each(features(), [&](Index i) {
      next_mean[i] *= context.options.center ? inverse_or_zero(block.counts[i]) : Value(0);
    });
    assign(rows, [&](Index j, Index i) {
      return block.values(j, i) - block.weights(j, i) * next_mean[i];
    });
    column_squares(unfilled, rows);
    Team::each(features(), [&](Index i) {
      unfilled[i] *= (block.samples() - block.counts[i]) * inverse_or_zero(block.counts[i]);
    });
    add_multiple(rows, 1, repeated(next_mean, rows.rows));
    merge({}, 0, usual_svd_rows(context.options), context.scratch);
    SNIPE_FOR (int round = 0; round < 3; ++round) next.follow_covariance(context.scratch);
    next.take_model(past, !chosen);
    Team::each(features(), [&](Index i) { next_mean[i] = select(chosen, next_mean[i], 0); });
  }

  /// The M step, the fill, and the merge.
  SNIPE_KERNEL void sweep(const BlockModel<Value>& model, Mask<Value> calm) const {
    Arena<Value> spare = model.spare;
    FeatureFit<Value> fit(features(), model.scores.cols, spare);
    PastEvidence<Value> evidence(past, observed, past_weight(), model, spare);
    evidence.read(block.centre, model, spare);
    fit.solve(block, model, evidence, context.options.features, calm, spare);
    const Matrix<Value> revision = spare.matrix(features(), past.axes.cols + 1);
    evidence.revise(revision, fit.loadings, spare);

    const Matrix<Value> rows = filled.top(block.values.rows);
    fill(rows, model.scores, fit, spare);
    add_fill_variance(model, fit, evidence, spare);
    merge(revision, most_loadings(context.options), usual_svd_rows(context.options), spare);
  }

  /// Leaves each feature's squared residuals in `unfilled`, and completes its `seen_variance`.
  SNIPE_KERNEL void fill(Matrix<Value> rows, Matrix<Value> scores, const FeatureFit<Value>& fitted,
                         Arena<Value> spare) const {
    large_product(rows, scores, transposed(fitted.loadings, spare), false);
    clear(as_row(unfilled));
    SNIPE_FOR (Index j = 0; j < rows.rows; ++j) {
      const Vector<Value> row = rows.row(j);
      const Vector<Value> values = block.values.row(j);
      const Vector<Value> seen = block.weights.row(j);
      each_tile(
          row, values,
          [=, squares = unfilled, seen_variances = fitted.seen_variance](Index i, auto width) {
            auto fit = row.load(i, width);
            auto residual = values.load(i, width);
            auto sum = squares.load(i, width);
            auto posterior_variance = seen_variances.load(i, width);
            auto seen_fit = decltype(fit)::zero();
            seen_fit.add(seen.load(i, width), fit);
            posterior_variance.add(seen_fit, fit.times(-1));
            seen_variances.store(i, posterior_variance);
            residual.add(-1, seen_fit);
            sum.add(residual, residual);
            fit.add(1, residual);
            squares.store(i, sum);
            row.store(i, fit);
          });
    }
  }

  /// Adds what the fills lack: their noise, and their scores' covariance S. That is exact on the
  /// diagonal. Off it, it is q_i q_j l_iᵀ S l_j, for features that are missing in the shares q.
  SNIPE_KERNEL void add_fill_variance(const BlockModel<Value>& model, const FeatureFit<Value>& fit,
                                      const PastEvidence<Value>& evidence,
                                      Arena<Value> spare) const {
    const Index size = model.loadings.cols;
    const Matrix<Value> root = spare.matrix(size, size);
    const Matrix<Value> rows = filled.part(block.values.rows + 1, most_loadings(context.options));
    unpack(root, model.total);
    cholesky_root(root, spare);
    clear(rows);
    multiply(rows.top(size).t(), fit.loadings.left(size), root);
    Team::each(features(), [&](Index i) {
      const Vector<Value> column = rows.top(size).t().row(i);
      const Value holes = block.samples() - block.counts[i];
      scale(column, holes * inverse_or_zero(block.samples()));
      const Value modelled = model.noise * dot(model.loadings.row(i), model.loadings.row(i));
      // The feature's loadings have taken their share of its residuals' degrees of freedom.
      const Value count = block.counts[i];
      const Value taken =
          model.active * count * inverse_or_zero(count + evidence.evidence(i, model));
      const Value posterior_variance =
          max(quadratic_form(model.total, fit.loadings.left(size).row(i)), 0);
      const Value seen_variance = min(max(fit.seen_variance[i], 0), posterior_variance);
      const Value noise = (unfilled[i] + seen_variance + max(next.variances[i] - modelled, 0)) /
                          (max(count - taken, count / 2) + 1);
      const Value first_seen = indicator<Value>(observed[i] == 0 && block.counts[i] > 0);
      const Value in_past = noise + evidence.posterior_variance(fit.loadings.left(size).row(i));
      unfilled[i] =
          max(mul_add(holes, noise, posterior_variance - seen_variance) - dot(column, column), 0) +
          first_seen * past_weight() * in_past;
    });
  }

  /// next = the past, revised, and the filled block. The last column of a revision is the mean's.
  SNIPE_KERNEL void merge(Matrix<Value> revision, Index more_rows, Index svd_rows,
                          Arena<Value> spare) const {
    const Matrix<Value> rows = filled.top(block.values.rows);
    const Value per_weight = inverse_or_zero(past_weight() + block.samples());
    const Value root = sqrt(per_weight);
    multiply(as_row(next_mean), as_row(block.present), rows);
    scale(as_row(next_mean), context.options.center ? inverse_or_zero(block.samples()) : Value(0));
    SNIPE_FOR (Index j = 0; j < rows.rows; ++j) {
      const Value gain = root * block.present[j];
      each_tile(rows.row(j), next_mean,
                [gain, row = rows.row(j), mean = next_mean](Index i, auto width) {
                  auto centred = row.load(i, width);
                  centred.add(-1, mean.load(i, width));
                  row.store(i, centred.times(gain));
                });
    }
    scale(filled.part(rows.rows + 1, more_rows), root);
    scale(as_row(unfilled), per_weight);
    const Value leverage = sqrt(past_weight() * block.samples()) * per_weight;
    Team::each(features(), [&](Index i) {
      const Value past_mean = revision.empty() ? Value(0) : revision(i, past.axes.cols);
      const Value shift = next_mean[i] + block.centre[i] - past_mean;
      filled(rows.rows, i) = leverage * shift;
      next_mean[i] = mul_add(block.samples() * per_weight, shift, past_mean);
    });
    next.merge(past,
               {past_weight() * per_weight, revision.left(past.axes.cols),
                filled.top(rows.rows + 1 + more_rows), unfilled, svd_rows},
               spare);
  }

  /// By the largest relative change in the noise, or in the strength of an axis that the model
  /// uses.
  SNIPE_KERNEL Mask<Value> has_converged(const BlockModel<Value>& model) const {
    Value largest = abs(model.noise_of(next) / model.noise - 1);
    SNIPE_FOR (Index k = 0; k < model.loadings.cols; ++k) {
      const Value before = model.strengths[k];
      const Value moved = abs(next.strength(k) - before) / max(before, 64 * model.noise);
      largest = select(all<Value>(k) < model.active, max(moved, largest), largest);
    }
    return largest < block.samples() * inverse_or_zero(100 * (past_weight() + block.samples()));
  }

  SNIPE_KERNEL void commit(Mask<Value> chosen) const {
    if (!any(chosen)) return;
    const State<Value>& state = context.state;
    past.take(next, chosen);
    set(*state.seeded, select(chosen, Value(0), *state.seeded));
    Team::each(state.mean.size, [&](Index i) {
      const Value shift = context.options.scale ? next_mean[i] * state.deviation[i] : next_mean[i];
      state.mean[i] += select(chosen, shift, 0);
    });
  }
};

}  // namespace snipe::SNIPE_TARGET
