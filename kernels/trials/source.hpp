// Draws the samples of a DataModel straight into a window. Only observed entries are computed.
#pragma once

#include "common/orthonormal.hpp"
#include "tracker/context.hpp"
#include "trials/sampler.hpp"

namespace snipe::SNIPE_TARGET {

SNIPE_INLINE Index true_rank(const Options& options, const DataModel& data) {
  return data.true_rank > 0 ? data.true_rank : options.rank;
}

template <class Block>
struct Source {
  using Value = typename Block::Value;

  Matrix<Value> truth;   ///< Orthonormal; that of the latest sample.
  Matrix<Value> anchor;  ///< Drift: the truth is the span of anchor · cos + target · sin.
  Matrix<Value> target;
  Sampler<Value> sampler;

  SNIPE_INLINE Source(const Options& o, const DataModel& data, Position trial, Features own,
                      Arena<Value>& arena)
      : truth(arena.matrix(own.count, true_rank(o, data))),
        anchor(arena.matrix(data.drift > 0 ? own.count : 0, truth.cols)),
        target(arena.matrix(anchor.rows, truth.cols)),
        sampler{o, data, trial, own,
                arena.vector(data.sampling == Sampling::leverage ? own.count : 0)} {}

  /// Samples must be drawn in order. `estimate` is read by leverage sampling alone.
  SNIPE_KERNEL void draw(const Block& window, Position position, Index count,
                         Matrix<Value> estimate, Arena<Value> spare) const {
    const DataModel& data = sampler.data;
    if (sampler.chances.size > 0) weigh_by_leverage(estimate, spare);
    for (const Position end = position + count; position < end; position += count) {
      count = data.drift > 0 ? 1 : end - position;
      if (data.jump > 0) count = min(data.jump - position % data.jump, count);
      move_truth(position, spare);
      draw_values(window.samples(position, count), position, spare);
    }
  }

 private:
  /// A lone thread keeps the normal numbers that a block leaves over.
  struct Nothing {
    SNIPE_INLINE Nothing(Random<Value> /*random*/) {}
  };
  mutable std::conditional_t<Team::alone, Normals<Value>, Nothing> normals_{
      sampler.random(Purpose::coefficients, 0)};

  SNIPE_KERNEL void draw_subspace(Matrix<Value> out, Purpose purpose, Position epoch,
                                  Arena<Value> spare) const {
    Normals<Value> normals{sampler.random(purpose, epoch)};
    assign(out, [&](Index row, Index k) {
      const Index i = sampler.features.first() + row;
      const Value gaussian = normals[i * out.cols + k];
      return sampler.data.subspace == Subspace::coherent ? gaussian / all<Value>(i + 1) : gaussian;
    });
    orthonormalise(sampler.features, out, spare);
  }

  SNIPE_INLINE void move_truth(Position position, Arena<Value> spare) const {
    const DataModel& data = sampler.data;
    const Position epoch = data.jump > 0 ? position / data.jump : 0;
    const Position age = position - epoch * data.jump;
    if (age == 0) {
      draw_subspace(anchor.empty() ? truth : anchor, Purpose::subspace, epoch, spare);
      if (!target.empty()) draw_subspace(target, Purpose::drift, epoch, spare);
    }
    if (anchor.empty()) return;
    turn_truth(age);
    orthonormalise(sampler.features, truth, spare);
  }

  SNIPE_KERNEL void turn_truth(Position age) const {
    const double turns = sampler.data.drift * static_cast<double>(age) / (2 * pi);
    const double fraction = turns - static_cast<double>(nearest(turns));
    const Direction<Value> towards = direction(all<Value>(2 * pi * fraction));
    assign(truth, [&](Index i, Index k) {
      return mul_add(towards.cos, anchor(i, k), towards.sin * target(i, k));
    });
  }

  /// Half of p is spread evenly: a feature that the estimate has missed must still be seen.
  SNIPE_KERNEL void weigh_by_leverage(Matrix<Value> estimate, Arena<Value> spare) const {
    const Matrix<Value> t = spare.matrix(estimate.cols, estimate.cols);
    const Vector<Value> chances = sampler.chances;
    whitening(sampler.features, t, estimate, spare);
    const Value half = all<Value>(sampler.data.observed / 2);
    const Value n = all<Value>(sampler.options.features);
    const Value per_score = half * n / all<Value>(estimate.cols);
    const Value total = sum_over_features(sampler.features, [&](Index i) {
      Value score = 0;
      SNIPE_FOR (Index k = 0; k < t.cols; ++k) {
        const Value whitened = dot(estimate.row(i), t.t().row(k));
        score = mul_add(whitened, whitened, score);
      }
      return chances[i] = min(mul_add(per_score, score, half), 1);
    });
    // What the cap at 1 took is shared out, so that p n entries are seen on average.
    const Value lacking = max(2 * half * n - total, 0) * inverse_or_zero(n - total);
    Team::each(estimate.rows, [&](Index i) { chances[i] += lacking * (1 - chances[i]); });
  }

  /// A team's members draw a pair of normal numbers each, which may be those of two samples.
  SNIPE_INLINE void draw_coefficients(Matrix<Value> out, Position position) const {
    constexpr Index shared = 64;  // samples to a sequence, so that few normal numbers go unused
    const Index r = out.cols;
    if constexpr (Team::alone) {
      for (Index j = 0; j < out.rows; ++j) {
        const auto number = static_cast<std::uint64_t>(position + j);
        normals_.turn_to(number / shared);
        for (Index k = 0; k < r; ++k) out.data[j * r + k] = normals_[number % shared * r + k];
      }
    } else {
      const Index first = static_cast<Index>(position & (shared - 1)) * r;
      const Index count = out.rows * r;
      Team::each((first % 2 + count + 1) / 2, [&](Index pair) SNIPE_INLINE_LAMBDA {
        const Index k = 2 * pair - first % 2;
        const Index later = first + k < shared * r ? 0 : (first + k) / (shared * r);  // sequences
        const Direction<Value> normals =
            normal_pair_at<Value>(sampler.options.seed, sampler.first_trial, Purpose::coefficients,
                                  position / shared + later, first + k - later * shared * r);
        if (k >= 0) out.data[k] = normals.cos;
        if (k + 1 < count) out.data[k + 1] = normals.sin;
      });
    }
  }

  SNIPE_KERNEL void draw_values(const Block block, Position position, Arena<Value> spare) const {
    const DataModel& data = sampler.data;
    const Matrix<Value> coefficients = spare.matrix(block.size, truth.cols);
    mark(block, sampler, position);
    draw_coefficients(coefficients, position);
    if (data.decay != 1) {
      assign(coefficients, [&](Index j, Index k) {
        double deviation = 1;
        SNIPE_FOR (Index a = 0; a < k; ++a) deviation *= data.decay;
        return coefficients(j, k) * all<Value>(deviation);
      });
    }
    if (data.noise > 0) draw_noise(block, sampler, position);
    each_feature_tile(block, [&](const Block& part) SNIPE_INLINE_LAMBDA {
      add_fit(part, truth, coefficients, data.noise > 0);
    });
  }
};

}  // namespace snipe::SNIPE_TARGET
