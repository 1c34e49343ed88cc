// EM on all the rows of a sketch: the open ones, the complete ones and the evidence of those that
// are closed. Each fit starts from that evidence. The scores keep their coordinates throughout a
// fit, and their prior is learnt in place of whitening them, so that no stored sum has to move.
#pragma once

#include "methods/sketch/carry.hpp"
#include "methods/sketch/expectation.hpp"
#include "tracker/projection.hpp"

namespace snipe::SNIPE_TARGET {

/// The factors that the first fit has. More are added while nearly all stand out.
SNIPE_INLINE Index first_factors(const Options& options) {
  return min(min(max(factor_columns(options) / 2 + 1, 10), 24), most_factors(options));
}

template <class Block, class Value = typename Block::Value>
struct SketchEm {
  static constexpr int most_sweeps = 300;
  static constexpr int power_steps = 12;
  static constexpr Index idle_factors = 2;
  /// The weight, in rows, of the whole table in a block's own prior of the scores.
  static constexpr double prior_rows = 16;

  const Context<Block>& context;
  const CompleteRows<Value>& complete;
  const Evidence<Value>& past;
  const OpenRows<Value>& open;
  FactorModel<Value> model;
  OpenExpectation<Value> of_open;
  CompleteExpectation<Value> of_complete;
  Vector<Value> open_squares;  ///< Σ y² over each feature's open entries.
  Value* with_holes;           ///< Σ E[z zᵀ] over the closed and the open rows, packed.
  Value* prior;                ///< Of the scores, as `OpenExpectation` takes it.
  Value* before;               ///< The last sweep's change, noise and strengths.
  Value* noise_at_guess;

  SNIPE_INLINE SketchEm(Context<Block>& shared, const CompleteRows<Value>& complete_rows,
                        const Evidence<Value>& evidence, const OpenRows<Value>& open_rows)
      : context(shared),
        complete(complete_rows),
        past(evidence),
        open(open_rows),
        model(shared.options, shared.state.features, evidence.noises, shared.scratch),
        of_open(model, open, shared.scratch),
        of_complete(model, complete, shared.scratch),
        open_squares(shared.scratch.vector(model.features.count)),
        with_holes(shared.scratch.take(packed_size(model.most + 1))),
        prior(shared.scratch.take(packed_size(model.most + 1))),
        before(shared.scratch.take(model.most + 2)),
        noise_at_guess(shared.scratch.take(1)) {}

  /// Evidence is carried if the open rows are unlike it, or else once a fit turns out to be long.
  /// carries() does that: `carry_past`, or a merge's own.
  template <class CarryPast>
  SNIPE_INLINE void fit(CarryPast carries, bool is_calm = true) const {
    constexpr int calm_sweeps = 3;
    open.locate();
    centre();
    start();
    SNIPE_FOR (int sweep = 1; sweep <= most_sweeps; ++sweep) {
      form_gains();
      if (past.sums.rows() > 0 && (!is_calm || sweep > calm_sweeps)) carries();
      expect();
      if (sweep == 1 && is_calm && raises_noise()) {
        is_calm = false;
        start();
        continue;
      }
      model.solve(true, of_complete, context.scratch);
      settle();
      const bool has_converged = note_progress(is_calm);
      const Index wanted = sweep < most_sweeps ? wanted_factors() : 0;
      const bool grows = wanted > model.size() && (has_converged || sweep % 4 == 0);
      if (grows || (sweep < most_sweeps && has_outgrown_guess(has_converged))) {
        model.add_loadings(-1);
        add_factors(grows ? wanted : model.size());
      } else if (has_converged) {
        return;
      }
    }
  }

  /// The scale of the scores is free, and carrying lets it drift until rounding would take over.
  SNIPE_KERNEL bool has_drifted() const {
    return some(model.size(),
                [&](Index k) { return abs(model.to_white()(k, k) - 1) > all<Value>(0.3); });
  }

  /// Rewrites the model and the evidence for white scores.
  SNIPE_KERNEL void whiten() const {
    past.sums.change_coordinates(model.to_white(), context.scratch);
    change_packed_basis(of_open.total(), model.to_white(), context.scratch);
    model.whiten_loadings(context.scratch);
    form_gains();
  }

  SNIPE_INLINE void carry_past() const {
    if (has_drifted()) whiten();
    carry(past.sums);
  }

  SNIPE_KERNEL void carry(const ScoreSums<Value>& closed) const {
    Arena<Value> spare = context.scratch;
    form_prior(0, spare);
    const Carry<Value> step{model, closed, spare.take(Carry<Value>::scratch(model.size() + 1))};
    step.apply(of_open.gains, prior, spare);
  }

  /// The open rows become evidence. So do the complete ones, if asked.
  SNIPE_KERNEL void close(bool with_complete) const {
    past.sums.take(model.sums);
    const FeatureEquations<Value> sums = past.sums.equations();
    Team::each(model.features.count, [&](Index i) {
      if (with_complete) of_complete(i, sums.grams.row(i), sums.rhs.row(i));
      past.squares[i] = with_complete ? model.squares[i] : past.squares[i] + open_squares[i];
    });
    if (!with_complete) copy(as_row(past.sums.total()), as_row(moments_with_holes()));
    open.forget_all();
    if (with_complete) complete.forget_all();
    set(*context.state.seeded, 0);
    finish();
  }

  /// Leaves the evidence with white scores, as the next fit expects it.
  SNIPE_KERNEL void finish() const {
    copy(past.prior.top(model.size()).left(model.size()), model.white_prior());
    past.sums.change_coordinates(model.to_white(), context.scratch);
  }

  SNIPE_KERNEL Value open_weight() const {
    return sum_over(open.size(), [&](Index j) { return open.weight(j); });
  }

  SNIPE_INLINE Vector<Value> moments_with_holes() const {
    return {with_holes, packed_size(model.size() + 1), 1};
  }

 private:
  /// The rank, if `spare` has its default.
  SNIPE_INLINE Index leading() const { return max(factor_columns(context.options) / 2 - 2, 1); }

  SNIPE_INLINE typename OpenBatch<Value>::Reading reading() const {
    return {inverse_or_zero(*context.state.unit), past.centres.data, 0};
  }

  /// Moves each feature's centre to the average of all its values, and measures them.
  SNIPE_KERNEL void centre() const {
    const Value gain = reading().gain;
    const FeatureEquations<Value> closed = past.sums.equations();
    const Vector<Value> shifts = open_squares;
    Team::each(shifts.size, [&](Index i) {
      const Column<Value> column = open.column(i);
      const Value in_complete = *complete.weight * complete.included[i];
      Value count = closed.count(i) + in_complete;
      Value sum = closed.sum(i) + in_complete * (complete.mean[i] - past.centres[i]);
      SNIPE_FOR (Index k = 0; k < column.size; ++k) {
        count += open.weight(column.row(k));
        sum += open.weight(column.row(k)) * (column.values[k] * gain - past.centres[i]);
      }
      model.counts[i] = count;
      shifts[i] = sum * inverse_or_zero(count);
    });
    past.move_centres(shifts);
    measure(gain);
  }

  SNIPE_KERNEL void measure(Value gain) const {
    Team::each(model.features.count, [&](Index i) {
      const Column<Value> column = open.column(i);
      const Value offset = complete.included[i] * (complete.mean[i] - past.centres[i]);
      Value squares = 0;
      SNIPE_FOR (Index k = 0; k < column.size; ++k) {
        const Value y = column.values[k] * gain - past.centres[i];
        squares = mul_add(open.weight(column.row(k)) * y, y, squares);
      }
      open_squares[i] = squares;
      of_complete.offsets[i] = offset;
      model.squares[i] = squares + past.squares[i] +
                         *complete.weight * mul_add(offset, offset, complete.variances[i]);
      const Value variance = model.squares[i] * inverse_or_zero(model.counts[i]);
      const Value rounding = all<Value>(8 * Limits<Value>::epsilon) * past.centres[i];
      const Value least =
          max(rounding * rounding, all<Value>(Limits<Value>::single ? 1e-28 : 1e-280));
      model.sizes[i] = model.variances[i] = variance > least ? variance : 0;
      if (!(model.noises[i] > 0 && model.noises[i] < variance))
        model.noises[i] = model.variances[i];
    });
  }

  /// The model of the evidence alone, with a guess on its idle factors.
  SNIPE_KERNEL void start() const {
    if (!(past.sums.rows() > 0)) past.forget_all();
    const Value rows = past.sums.rows() + *complete.weight + open_weight();
    model.sums.take(past.sums);
    pack(model.sums.total(), model.size() + 1,
         [&](Index a, Index b) { return a == b ? rows : Value(0); });
    clear(as_row(of_open.total()));
    copy(model.prior(), past.prior);
    model.find_axes(context.scratch);
    model.solve(
        false, [](Index, Vector<Value>, Vector<Value>) {}, context.scratch);
    add_factors(max(wanted_factors(), first_factors(context.options)));
  }

  /// A sure but stale model would explain a new regime by wild scores. So if the open rows' misfit
  /// is clearly above the noise, that is raised to it, for a new start.
  SNIPE_KERNEL bool raises_noise() const {
    if (!(past.sums.rows() > 0)) return false;
    const Value squares = sum_over_features(
        model.features, [&](Index i) { return model.precision(i) * open_squares[i]; });
    const Value entries = sum_over_features(model.features, [&](Index i) {
      return model.sums.equations().count(i) - past.sums.equations().count(i);
    });
    const Value misfit =
        squares + model.misfit_less_squares(model.sums) - model.misfit_less_squares(past.sums);
    const Value ratio = misfit * inverse_or_zero(entries);
    if (!(ratio > all<Value>(1.3))) return false;
    Team::each(model.features.count, [&](Index i) {
      model.noises[i] = min(ratio * model.noises[i], model.variances[i]);
    });
    return true;
  }

  SNIPE_KERNEL Index wanted_factors() const {
    const Index s = model.size();
    return model.clear_factors() + idle_factors > s ? min(s + max(s / 2, 4), model.most) : s;
  }

  /// A factor that was lost in the noise may show once that has fallen, as when a far stronger one
  /// has been fitted.
  SNIPE_KERNEL bool has_outgrown_guess(bool has_converged) const {
    return model.usual_noise() * all<Value>(has_converged ? 1.5 : 16) < *noise_at_guess;
  }

  /// Gives the model that many factors. EM cannot grow one from nothing, so the idle ones get
  /// loadings that barely show in a row, and room to grow in their prior.
  SNIPE_KERNEL void add_factors(Index count) const {
    const bool is_first = model.size() == 0;
    widen_model(count);
    draw_guess();
    if (is_first && *context.state.seeded > 0) lean_on_seed(context.scratch);
    SNIPE_FOR (int step = 0; is_first && step < power_steps; ++step) {
      improve_guess();
      orthonormalise_guess();
    }
    add_guess(context.scratch);
    settle();
    note_progress();
    const Value noise = model.usual_noise();
    Team::each(count, [&](Index k) { model.prior()(k, k) += noise; });
    set(before[0], 0);
    set(*noise_at_guess, noise);
  }

  SNIPE_KERNEL void widen_model(Index count) const {
    const Index from = model.size();
    past.sums.widen_to(count);
    widen_features(model.doubts, model.loadings, from, count, 0);
    once([&] {
      widen(model.sums.moments, from, count);
      widen(of_open.moments, from, count);
      *model.sums.scores = all<Value>(count);
    });
  }

  /// A column for each factor, whose entries have the mean square 1.
  SNIPE_INLINE Matrix<Value> guess() const { return of_complete.rhs.left(model.size()); }

  SNIPE_KERNEL void draw_guess() const {
    SNIPE_FOR (Index k = 0; k < model.size(); ++k) {
      Normals<Value> normals{{0, k, Purpose::start, context.clock.samples}};
      Team::each(guess().rows,
                 [&](Index i) { guess()(i, k) = normals[model.features.first() + i]; });
    }
  }

  /// The first columns of the guess turn into the span of a warm start.
  SNIPE_KERNEL void lean_on_seed(Arena<Value> spare) const {
    const Matrix<Value> seed = context.state.factor.left(context.options.rank);
    const Matrix<Value> first = guess().left(min(seed.cols, model.size()));
    const Matrix<Value> inside = spare.matrix(seed.cols, first.cols);
    large_tall_product(model.features, inside, seed, first);
    scale(inside, 10 * sqrt(all<Value>(context.options.features)));
    large_product(first, seed, inside, true);
  }

  /// A step towards the leading axes of the standardised rows, with zeros in their holes. From
  /// random axes EM can stick on holes that lie in bands. A tenth of the old guess stays, and keeps
  /// its rank.
  SNIPE_KERNEL void improve_guess() const {
    const Matrix<Value> products = model.sums.rhs.left(model.size());
    standardise_rows(of_open.gains.left(model.size()), guess());
    clear(products);
    of_open.add_products(reading());
    if (*complete.weight > 0) add_complete_products(products, context.scratch);
    standardise_rows(products, products);
    const Value count =
        feature_total(model.features, model.counts) / all<Value>(context.options.features);
    add_multiple(guess(), 10 * inverse_or_zero(count), products);
  }

  SNIPE_INLINE void orthonormalise_guess() const {
    complete_basis(context, guess(), true, context.scratch);
    scale(guess(), sqrt(all<Value>(context.options.features)));
  }

  SNIPE_KERNEL void standardise_rows(Matrix<Value> out, Matrix<Value> in) const {
    Team::each(out.rows, [&](Index i) {
      const Value gain = inverse_or_zero(sqrt(model.variances[i]));
      SNIPE_FOR (Index k = 0; k < out.cols; ++k) out(i, k) = gain * in(i, k);
    });
  }

  SNIPE_KERNEL void add_complete_products(Matrix<Value> products, Arena<Value> spare) const {
    const Matrix<Value> scores = spare.matrix(complete.root.cols, products.cols);
    large_tall_product(model.features, scores, complete.root, of_open.gains.left(products.cols));
    scale(scores, *complete.weight);
    large_product(products, complete.root, scores, true);
  }

  /// With S for the usual w wᵀ over the size, (I + S / faint)⁻¹ picks out the idle directions.
  SNIPE_KERNEL void add_guess(Arena<Value> spare) const {
    const Index s = model.size();
    const Value faint = model.faint_strength();
    const Vector<Value> weights = model.say_over_sizes(spare);
    const Matrix<Value> shown = spare.matrix(s, s);
    const Matrix<Value> idle = spare.matrix(s, s);
    assign(of_open.gains.left(s), [&](Index i, Index k) {
      guess()(i, k) *= sqrt(faint * model.variances[i]);
      return weights[i] * inverse_or_zero(faint) * model.loadings(i, k);
    });
    large_tall_product(model.features, shown, of_open.gains.left(s), model.loadings.left(s));
    Team::each(s, [&](Index k) { shown(k, k) += 1; });
    invert_positive(idle, shown, all<Value>(4 * Limits<Value>::epsilon));
    large_product(model.loadings.left(s), guess(), idle, true);
  }

  /// Readies new loadings for an E step.
  SNIPE_KERNEL void settle() const {
    model.add_loadings(1);
    model.learn_prior(context.scratch);
    model.find_axes(context.scratch);
  }

  /// Whether EM has converged. A sweep's change is the largest relative one of the noise and the
  /// strengths, but for idle factors that fade; spare ones count for less. With that of the sweep
  /// before, it gives the rate, and so the distance that is left. That must be a small part of the
  /// open rows' share of all; or of its root, if they are like the past, since the errors of such
  /// blocks do not add up.
  SNIPE_KERNEL bool note_progress(bool is_calm = false) const {
    const Index s = model.size();
    const Value slight =
        4 * model.faint_strength() + (leading() < s ? model.strengths()[leading()] : Value(0));
    const Value noise = model.usual_noise();
    const Value share =
        of_open.total()[of_open.total().size - 1] * inverse_or_zero(model.sums.rows());
    const Index clear = model.clear_factors();
    Value change = abs(noise - before[1]) / (4 * noise + all<Value>(Limits<Value>::root_epsilon));
    SNIPE_FOR (Index k = 0; k < s; ++k) {
      const Value step = model.strengths()[k] - before[k + 2];
      change = max((k < clear ? abs(step) : step) * inverse_or_zero(model.strengths()[k] + slight),
                   change);
    }
    const Value rate =
        before[0] > change ? min(change / before[0], all<Value>(0.95)) : all<Value>(0.95);
    Team::each(s + 2, [&](Index k) {
      before[k] = k == 0 ? change : k == 1 ? noise : model.strengths()[k - 2];
    });
    return change * max(rate / (1 - rate), 1) <
           max(all<Value>(1e-3) * (is_calm ? sqrt(share) : share), all<Value>(1e-5));
  }

  SNIPE_KERNEL void expect() const {
    form_prior(min(model.clear_factors(), leading()), context.scratch);
    model.sums.take(past.sums);
    of_open.add_rows(prior, reading(), context.scratch);
    add_multiple(as_row(model.sums.total()), 1, as_row(of_open.total()));
    copy(as_row(moments_with_holes()), as_row(model.sums.total()));
    if (!(*complete.weight > 0)) return;
    form_prior(0, context.scratch);
    of_complete.infer(prior, of_open.gains, context.scratch);
    add_multiple(as_row(model.sums.total()), 1, as_row(of_complete.total()));
  }

  SNIPE_KERNEL void form_gains() const {
    Team::each(model.features.count, [&](Index i) {
      const Value precision = model.precision(i);
      SNIPE_FOR (Index k = 0; k <= model.size(); ++k)
        of_open.gains(i, k) = precision * model.loadings(i, k);
    });
  }

  /// On the `own` leading axes the open rows have their own prior: the whole table's would bias a
  /// regime's sparse rows for good. On the others an own prior could run away.
  SNIPE_KERNEL void form_prior(Index own, Arena<Value> spare) const {
    const Index s = model.size();
    const Matrix<Value> moments = spare.matrix(s + 1, s + 1);
    const Matrix<Value> inverse = spare.matrix(s + 1, s + 1);
    unpack(moments, of_open.total());
    change_basis(moments, model.to_axes(), spare);
    const Value per_row = 1 / (moments(s, s) + all<Value>(prior_rows));
    assign(moments, [&](Index a, Index b) {
      const Value white = indicator<Value>(a == b);
      if ((a >= own && a < s) || (b >= own && b < s)) return white;
      return mul_add(all<Value>(prior_rows), white, moments(a, b)) * per_row;
    });
    solve_posterior(moments, {}, inverse);
    change_basis(inverse, model.to_axes().t(), spare);
    pack(Vector<Value>{prior, packed_size(s + 1), 1}, s + 1, inverse);
  }
};

}  // namespace snipe::SNIPE_TARGET
