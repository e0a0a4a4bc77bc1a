// The directions that readings reveal, by orthogonal steps: the rows of H, and then q F for each
// direction q that was found, less what is known already.
//
// What is left of a step is never quite 0, and no fixed tolerance tells whether it is rounding,
// since earlier steps can magnify that without limit. So the same steps are made on a few copies of
// the system whose entries are moved by their rounding. A step counts if it is longer than its
// difference from each copy's.
#pragma once

#include <kalman/tuning/balance.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// How far the entries of a model may be off. A zero is exact.
enum class Doubt {
  least,   // by a few of their own last digits
  likely,  // by those of their block's largest; after a short step, that of F - I
  most,    // by more, and also after what looks like a short step, as a whole period does
};

// The balanced F above H, and how far each entry may be off.
template <class Square>
struct RoundedSystem {
  Square entries;
  Square errors;
  double size;  // of F
  bool loose;   // see `is_loose`
};

// For each pair of groups, the largest entry of the system less `shift` times the identity.
template <class Square>
Square block_sizes(const Balanced<Square>& units, const Square& entries, const Square& shift) {
  Square sizes = Square::Zero(entries.rows(), entries.cols());
  for (Eigen::Index j = 0; j < entries.cols(); ++j) {
    for (Eigen::Index i = 0; i < entries.rows(); ++i) {
      double& size = sizes(units.group(i), units.group(j));
      size = greater(size, magnitude(entries(i, j) - (i == j ? shift(units.group(i)) : 0)));
    }
  }
  return sizes;
}

// Whether a group is held together by entries that are lost in double. Balance has then spread one
// tiny entry over a loop, whose other entries may be sound: [1 dt; 1e-40 1] looks like the
// identity.
template <class Square>
bool is_loose(const Balanced<Square>& units, const Square& entries, const Square& sizes) {
  const Square F = entries.topRows(entries.cols());
  Square firm = F;
  for (Eigen::Index i = 0; i < F.size(); ++i) {
    const Eigen::Index group = units.group(i % F.rows());
    if (magnitude(F(i)) <= 1024 * epsilon<double> * sizes(group, group)) firm(i) = 0;
  }
  return groups_of(closure(F)) != groups_of(closure(firm));
}

// `precision` is the epsilon of the type that the model was given in.
template <class Square>
RoundedSystem<Square> with_rounding(const Balanced<Square>& units, double precision, Doubt doubt) {
  Square entries = units.stacked();
  const Eigen::Index n = entries.cols();
  const Square diagonal = entries.diagonal();
  const Square sizes = block_sizes<Square>(units, entries, Square::Zero(n, 1));
  const Square changes = block_sizes<Square>(units, entries, Square::Ones(n, 1));
  const Square spreads = block_sizes(units, entries, diagonal);
  const double residue = greater(64 * precision, 4096 * epsilon<double>);

  Square errors = Square::Zero(entries.rows(), n);
  for (Eigen::Index j = 0; j < n; ++j) {
    for (Eigen::Index i = 0; i < entries.rows(); ++i) {
      if (entries(i, j) == 0) continue;
      const Eigen::Index a = units.group(i);
      const Eigen::Index b = units.group(j);
      const double own = magnitude(entries(i, j));
      const double block = sizes(a, b);
      if (a == b && spreads(a, a) <= residue * block && changes(a, a) > residue * block) {
        // A multiple of the identity that no short step explains: an oscillator after half a turn.
        entries(i, j) = i == j ? diagonal(a) : 0;
        if (i != j) continue;
      }
      if (doubt != Doubt::most && i == j && units.alone(i)) {
        // Such a mode was stated, and not mixed from others.
        errors(i, j) = 4 * precision * own;
      } else if (doubt == Doubt::least) {
        errors(i, j) = 8 * precision * own;
      } else if (doubt == Doubt::likely) {
        errors(i, j) = 32 * precision * greater(own, lesser(block, changes(a, b))) +
                       (a == b && i != j ? 96 * epsilon<double> * block : 0);
      } else {
        errors(i, j) = (64 * precision + (a == b && i != j ? 960 * epsilon<double> : 0)) * block;
      }
    }
  }
  return {entries, errors, units.size(), is_loose(units, entries, sizes)};
}

template <class Square>
class Staircase {
  using Index = Eigen::Index;

 public:
  // The system itself is copy 0.
  static constexpr std::size_t copies = 5;

  explicit Staircase(const RoundedSystem<Square>& system)
      : n_(system.entries.cols()), m_(system.entries.rows() - n_), size_(system.size) {
    // F - s I reveals what F does, and keeps the digits of a short step.
    shift_ = system.entries(0, 0);
    for (Index i = 1; i < n_; ++i) {
      if (magnitude(system.entries(i, i)) < magnitude(shift_)) shift_ = system.entries(i, i);
    }
    for (std::size_t k = 0; k < copies; ++k) {
      Square moved = system.entries;
      for (Index i = 0; i < n_; ++i) moved(i, i) -= shift_;
      for (Index i = 0; i < moved.size() && k > 0; ++i) moved(i) += system.errors(i) * draw_();
      copy_[k] = {moved.topRows(n_).transpose() / size_, moved.bottomRows(m_).transpose(),
                  Square::Zero(n_, n_)};
    }
    rounding_ = Square::Constant(m_, 1, arithmetic());
    while (rank_ < n_ && climb()) ++rank_;

    clear_ = rank_ == n_ || !system.loose;
    // What is left over may hide a direction, unless it is tiny or far below every step.
    double error = arithmetic();
    for (Index i = 0; i < system.errors.size(); ++i)
      error = greater(error, system.errors(i) / (i % (n_ + m_) < n_ ? size_ : 1));
    for (Index c = 0; c < m_ && rank_ < n_; ++c)
      clear_ = clear_ && copy_[0].steps.col(c).norm() <= greater(32 * error, 1e-4 * shortest_);
  }

  int rank() const { return static_cast<int>(rank_); }

  // False if rounding could hide further directions.
  bool clear() const { return clear_; }

  // Orthonormal columns that span the rest: each is the axis that is the least known so far.
  Square blind(std::size_t copy = 0) const {
    Square basis = copy_[copy].basis;
    for (Index k = rank_; k < n_; ++k) {
      Index axis = 0;
      for (Index i = 1; i < n_; ++i) {
        if (basis.row(i).squaredNorm() < basis.row(axis).squaredNorm()) axis = i;
      }
      Square direction = Square::Zero(n_, 1);
      direction(axis) = 1;
      direction = remainder(direction, basis);
      basis.col(k) = direction / direction.norm();
    }
    return basis.rightCols(n_ - rank_);
  }

  // F among those directions. Its eigenvalues are the modes that no reading reveals.
  Square blind_transition(std::size_t copy) const {
    const Square N = blind(copy);
    Square out = Square(N.transpose()) * Square(copy_[copy].E * N);
    out *= size_;
    for (Index i = 0; i < out.rows(); ++i) out(i, i) += shift_;
    return out.transpose();
  }

 private:
  struct Copy {
    Square E;      // (F - s I)' over the size of F
    Square steps;  // a column for each reading: its next step, less what is known
    Square basis;  // the directions found, and then zeros
  };

  double arithmetic() const { return static_cast<double>(n_ + 4) * epsilon<double>; }

  // Gram and Schmidt's step, twice, which leaves v orthogonal to working precision.
  static Square remainder(Square v, const Square& basis) {
    const Square rows = basis.transpose();
    for (int pass = 0; pass < 2; ++pass) v -= Square(basis * Square(rows * v));
    return v;
  }

  // Adds the step that stands the furthest above its rounding, if one does.
  bool climb() {
    Index best = -1;
    double most = 1;
    for (Index c = 0; c < m_; ++c) {
      double error = greater(rounding_(c), root_smallest<double>);
      for (const Copy& copy : copy_)
        error = greater(error, (copy.steps.col(c) - copy_[0].steps.col(c)).norm());
      const double ratio = copy_[0].steps.col(c).norm() / error;
      if (ratio <= most) continue;
      most = ratio;
      best = c;
    }
    if (best < 0) return false;

    shortest_ = lesser(shortest_, copy_[0].steps.col(best).norm());
    for (std::size_t k = 0; k < copies; ++k) {
      Copy& copy = copy_[k];
      Square q = copy.steps.col(best);
      // The copies also stand for the rounding of these steps themselves.
      for (Index i = 0; i < n_ && k > 0; ++i) q(i) *= 1 + 8 * epsilon<double> * draw_();
      q = remainder(q, copy.basis);
      q /= q.norm();
      copy.basis.col(rank_) = q;
      copy.steps -= Square(q * Square(Square(q.transpose()) * copy.steps));
      copy.steps.col(best) = remainder(copy.E * q, copy.basis);
      if (k == 0)
        rounding_(best) =
            arithmetic() * Square(Square(copy.E.cwiseAbs()) * Square(q.cwiseAbs())).norm();
    }
    return true;
  }

  Index n_;
  Index m_;
  double size_;
  double shift_ = 0;
  std::array<Copy, copies> copy_;
  Square rounding_;  // of the arithmetic in each reading's next step
  Index rank_ = 0;
  double shortest_ = 1;
  bool clear_ = true;
  Jitter draw_;
};

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
