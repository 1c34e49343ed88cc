// SNIPE for noisy data. The factor holds loadings L; the ridge is the noise variance; and the block
// SVD sees the past beside the block:
//
//   L ← the top r of [√old · L, (L W + gain · E) centred] / √(old + b).
#pragma once

#include "common/riccati.hpp"
#include "tracker/stages.hpp"

namespace snipe::SNIPE_TARGET {

struct SnipeMemory : BlockSvdDefaults {
  static constexpr Method id = Method::snipe_memory;
  static constexpr const char* name = "snipe-memory";
  static constexpr const char* own_options = "block";
  static constexpr Facts facts{.has_loadings = true, .has_block_svd = true};

  SNIPE_INLINE static Needs needs(const Options& options, Position rows, Position /*members*/) {
    return needs_with(options, rows, options.rank);
  }

  template <class Block>
  struct Step;
};

template <class Block>
struct SnipeMemory::Step {
  using Value = typename Block::Value;

  Context<Block> context;
  Value* observed;      ///< The average share of entries seen.
  Value* freedom;       ///< Behind the noise variance.
  Value* recent_noise;  ///< The noise variance over the last few blocks.
  Block block;
  Systems<Value> systems;
  Arena<Value> solve_scratch;  ///< It overlaps what only the later stages write.
  Filled<Value> filled;
  Vector<Value> present;
  Value* keep;
  Value* gain;
  Vector<Value> totals;  ///< The block's Misfit.

  SNIPE_INLINE explicit Step(const Context<Block>& shared)
      : context(shared),
        observed(context.kept.scalar("observed_share")),
        freedom(context.kept.scalar("freedom")),
        recent_noise(context.kept.scalar("recent_noise")),
        block(context.latest(pending(context.clock))),
        systems(carve_systems(context, block.size)),
        solve_scratch(context.scratch),
        filled{context.scratch.matrix(columns(), rank()),
               context.scratch.matrix(columns(), block.size),
               context.scratch.matrix(rank(), rank()),
               systems.gradient,
               context.scratch.vector(columns()),
               context.scratch.matrix(columns(), columns())},
        present(context.scratch.vector(block.size)),
        keep(context.scratch.take(1)),
        gain(context.scratch.take(1)),
        totals(context.scratch.vector(4)) {}

  SNIPE_INLINE void step() const { run_stages(*this); }

  SNIPE_KERNEL void prepare() const {
    const State<Value>& state = context.state;
    const Value ratio = observe(context, block, context.scratch);
    set(*recent_noise, *recent_noise * (ratio * ratio));
    const Mask<Value> sized = size_seed(context, block);
    once([&] {
      *state.weight = select(sized, all<Value>(context.options.block), *state.weight);
      *systems.ridge = noise_ridge(state);
    });
  }

  SNIPE_KERNEL void fill() const {
    const State<Value>& state = context.state;
    const Misfit<Value> misfit = take_residual(block, systems, context.scratch, present);
    const Value count = misfit.samples;
    const Value kept = context.fading(count, block.size, fade());
    const Value old = kept * *state.weight;
    const Value per_weight = inverse_or_zero(old + count);
    const Value density =
        misfit.entries * inverse_or_zero(count * all<Value>(context.options.features));
    once([&] {
      totals[0] = misfit.samples;
      totals[1] = misfit.entries;
      totals[2] = misfit.squares;
      totals[3] = misfit.freedom;
      *keep = kept;
      *observed += select(*observed > 0, count * per_weight, 1) * (density - *observed);
      // Only the observed share of the error shows in E, so scale it back up once the past is
      // heavy.
      const Value steady = max(*state.weight * inverse_or_zero(2 * count), 1);
      *gain = min(max(inverse_or_zero(*observed), 1), steady);
    });

    // (I - centring · 11ᵀ/b)² removes just the part of the block's mean that the new mean takes.
    const Value centring = context.options.center ? 1 - sqrt(old * per_weight) : Value(0);
    const Value each = centring * inverse_or_zero(count);
    const Value root = sqrt(per_weight);
    const Matrix<Value> mix = filled.mix.part(rank(), block.size);
    assign(mix, [&](Index j, Index k) {
      return root * present[j] * (Value(j == k ? 1 : 0) - each * present[k]);
    });
    reset(filled.mix.top(rank()), 0);
    reset(filled.coefficients.top(rank()), sqrt(old * per_weight));
    multiply(filled.coefficients.part(rank(), block.size), mix, systems.weights);
    scale(mix, *gain);
    tall_gram(state.features, filled.overlap, state.factor);
  }

  SNIPE_INLINE void decompose() const {
    if constexpr (Team::alone) {
      decompose_alone();
    } else {
      square();
      // The first block also needs the discarded singular values.
      if (!(*context.state.weight > 0 && purify())) svd_of_square(block, filled, context.scratch);
    }
  }

  /// A team's `decompose`, up to where a library may take over.
  SNIPE_INLINE void square() const { form_square(block, filled, context.scratch); }

  SNIPE_KERNEL void accept() const {
    const State<Value>& state = context.state;
    const Misfit<Value> misfit{totals[0], totals[1], totals[2], totals[3]};
    const Value largest = filled.sigma[0] * filled.sigma[0];
    const Mask<Value> accepted = misfit.samples > 0 && largest > 0 && is_finite(largest);
    const Mask<Value> first = !(*state.weight > 0);
    context.weigh(misfit.samples, *keep, accepted);
    if (context.options.center) move_mean(accepted);
    update_noise(misfit, first, accepted);
    Arena<Value> spare = context.scratch;
    const BasisUpdate<Value> update = update_towards(
        filled, accepted, [](Index) { return Value(1); }, spare);
    apply_update(state.factor, block, update, spare);
    catch_up(update.within, accepted, spare);
    context.record(accepted);
  }

 private:
  SNIPE_INLINE Index rank() const { return context.options.rank; }
  SNIPE_INLINE Index columns() const { return rank() + block.size; }

  /// Only the first block needs the discarded singular values. For the others, the past and the
  /// weights nearly span the leading right singular subspace.
  SNIPE_KERNEL void decompose_alone() const {
    Arena<Value> spare = context.scratch;
    const Matrix<Value> cross = spare.matrix(block.size, block.size);
    const Matrix<Value> leading = spare.matrix(rank(), columns());
    const Vector<Value> sigma = spare.vector(columns());
    cross_products(cross, block, context.table);
    Mask<Value> found = *context.state.weight > 0;
    if (any(found)) {
      Arena<Value> rest = spare;
      const Matrix<Value> square = filled.vectors;
      const Matrix<Value> basis = rest.matrix(columns(), rank());
      const Matrix<Value> inside = rest.matrix(rank(), rank());
      square_of_filled(square, filled, cross, rest);
      found = found && leading_basis_near(basis, square, filled.coefficients, rest);
      if (any(found)) {
        restrict_to(inside, basis, square, rest);
        diagonalise(leading, sigma, inside, basis, rest);
      }
    }
    if (any(!found)) block_svd(block, filled, context.table, spare, cross);
    if (!any(found)) return;
    copy_lanes(filled.vectors.top(rank()), leading, found);
    copy_lanes(as_row(filled.sigma), as_row(sigma), found);
  }

  /// A team's way to the first r singular vectors alone. Returns whether it could find them.
  SNIPE_KERNEL bool purify() const {
    Arena<Value> spare = context.scratch;
    const Matrix<Value> basis = spare.matrix(columns(), rank());
    const Matrix<Value> inside = spare.matrix(rank(), rank());
    bool is_found = false;
    const auto find = [&](auto r, auto m) SNIPE_INLINE_LAMBDA {
      const auto square = shaped(filled.vectors, m, m);
      const auto v = shaped(basis, m, r);
      is_found = leading_basis(v, square, spare) > 0;
      if (is_found) restrict_to(shaped(inside, r, r), v, square, spare);
    };
    with_known_shapes<3>(find, rank(), columns(), spare, purifying_scratch(columns(), rank()),
                         basis, inside, filled.vectors);
    if (is_found) diagonalise(filled.vectors.top(rank()), filled.sigma, inside, basis, spare);
    return is_found;
  }

  /// Orthonormalises v, and sets inside = vᵀ square v.
  template <class Inside, class Basis, class Square>
  SNIPE_INLINE static void restrict_to(Inside inside, Basis v, Square square, Arena<Value> spare) {
    const auto image = spare.matrix(v.rows, v.cols);
    const auto t = whitening_of(v, v, spare);
    multiply_in_place(v, t, spare);
    multiply(image, square, v);
    multiply(inside, v.t(), image);
  }

  /// From those to the leading singular vectors and values. Any basis of their span would give the
  /// same model, but the next solves keep more digits with orthogonal loadings.
  SNIPE_INLINE static void diagonalise(Matrix<Value> vectors, Vector<Value> sigma,
                                       Matrix<Value> inside, Matrix<Value> basis,
                                       Arena<Value> spare) {
    const Index r = inside.rows;
    const Matrix<Value> turn = spare.matrix(r, r);
    mirror(inside);
    eigen_of(inside, {sigma.data, r, 1}, turn, spare);
    multiply(vectors, turn, transposed(basis, spare));
    Team::each(sigma.size, [&](Index k) { sigma[k] = k < r ? sqrt(sigma[k]) : Value(0); });
  }

  SNIPE_INLINE Mask<Value> is_late(Index i) const {
    const Value count = context.state.count[i];
    return count > 0 && 4 * count * *gain < *context.state.weight;
  }

  /// A late feature's first steps were far off, so its entry number t weighs about t².
  SNIPE_INLINE Value late_rate(Index i) const {
    return 3 / (context.state.count[i] + all<Value>(3 * block.size));
  }

  /// The past fades as far as it was fitted worse than the present: fast while the estimate
  /// converges, and hardly at all once noise is all that is left.
  SNIPE_INLINE Value fade() const {
    const Value improvement = *context.state.noise * inverse_or_zero(*recent_noise);
    return min(max(2 * (improvement - 1), 0), 8);
  }

  /// mean += (L W + gain · E) 1 / weight. A feature seen less often than the rest moves faster.
  SNIPE_KERNEL void move_mean(Mask<Value> accepted) const {
    const State<Value>& state = context.state;
    Arena<Value> spare = context.scratch;
    const Matrix<Value> ones = as_row(present).t();
    const Matrix<Value> weight_sum = spare.matrix(1, rank());
    const Matrix<Value> residual_sum = spare.matrix(state.factor.rows, 1);
    multiply(weight_sum, ones.t(), systems.weights);
    reset(residual_sum, 0);
    spread(residual_sum, block, ones);
    const Value per_weight = inverse_or_zero(*state.weight);
    Team::each(state.factor.rows, [&](Index i) {
      const Value own =
          select(is_late(i), late_rate(i), 1 / (state.count[i] + all<Value>(block.size)));
      const Value rate = max(*gain * per_weight, own);
      Value shift = per_weight * dot(state.factor.row(i), weight_sum.row(0));
      shift = mul_add(rate, residual_sum(i, 0), shift);
      if (context.options.scale) shift *= state.deviation[i];
      state.mean[i] += select(accepted, shift, 0);
    });
  }

  /// The block SVD weighs a feature that came late as if it had been 0 all along. Its loadings
  /// take a step of their own instead, sized by its own count.
  SNIPE_KERNEL void catch_up(Matrix<Value> within, Mask<Value> accepted, Arena<Value> spare) const {
    const State<Value>& state = context.state;
    const Mask<Value> found = some(state.count.size, [&](Index i) { return is_late(i); });
    if (!any(found && accepted)) return;
    const Matrix<Value> step = spare.matrix(state.factor.rows, rank());
    clear(step);
    spread(step, block, systems.weights);
    multiply_in_place(step, within, spare);
    Team::each(step.rows, [&](Index i) {
      const Value rate = late_rate(i);
      add_multiple(state.factor.row(i), select(is_late(i) && accepted, rate, 0), step.row(i));
    });
  }

  SNIPE_KERNEL void update_noise(Misfit<Value> misfit, Mask<Value> first,
                                 Mask<Value> accepted) const {
    // A first block has no fit to miss. Its noise is what its SVD left, but at least a tenth of
    // the variance that lies in its holes.
    Value discarded = 0;
    SNIPE_FOR (Index k = rank(); k < filled.sigma.size; ++k) {
      discarded = mul_add(filled.sigma[k], filled.sigma[k], discarded);
    }
    const Value least = misfit.squares * (1 - *observed) * all<Value>(0.1);
    misfit.squares = select(first, max(discarded * misfit.samples, least), misfit.squares);

    once([&] {
      Value& noise = *context.state.noise;
      const Value old = *keep * *freedom;
      const Mask<Value> informed = accepted && misfit.freedom > 0;
      const Value next =
          mul_add(old, noise, misfit.squares) * inverse_or_zero(old + misfit.freedom);
      noise = select(informed, next, noise);
      *freedom = select(informed, old + misfit.freedom, *freedom);
      const Value rate = select(first, Value(1), all<Value>(0.2));
      *recent_noise += select(informed, rate * (misfit.variance() - *recent_noise), 0);
    });
  }
};

}  // namespace snipe::SNIPE_TARGET
