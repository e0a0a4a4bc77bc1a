// The smoother's covariance, and its way back. Neither F nor P is ever inverted.
//
// With P = L D L', a step's error is L u, where the entries of u are independent with variances D.
// A square-root step only turns the columns of L, so rows that ride along under L keep track of the
// last step's u in terms of the present one:
//
//   u_last = mean + J u + rest v,
//
// where v is independent of all that comes later. The way back is that equation, applied to the
// smoothed u. It only ever shrinks an error, and it adds covariances and never subtracts them.
#pragma once

#include <kalman/covariance/factored.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// What all the readings say of a step's u.
template <class T, int N>
struct Smoothed {
  Block<T, N, 1> mean;
  Factor<T, N> covariance;
};

// Whether a smoother of this many states spends time to halve the memory of its past steps.
template <int States>
inline constexpr bool packs_steps = States > 12;

// The u of an error L u. Where a pivot is thin, J may be as large as 1 / epsilon, and would blow up
// what little of that error lies outside the range of P. So those entries are left out.
template <class T, int N>
Block<T, N, 1> along_columns(const Vector<T, N>& error, const Factor<T, N>& P,
                             const IndexSet<N>& thin) {
  const auto u = forward_substitute(copy_as<Scalars<T, 1, N>>(transposed(view(error))), P.L);
  return copy_as<Block<T, N, 1>>(view<N, 1>([&](int i, int) { return thin.has(i) ? 0 : u(0, i); }));
}

// It has the calls of FullCovariance.
template <class T, int N>
class LinkedCovariance {
  using With = Arithmetic<T>;
  using Square = Block<T, N, N>;
  static constexpr int width = Square::width;
  static constexpr int under = Square::packs * width;  // the first row that rides along
  // A large `rest` is made triangular at once: that halves its memory, and rotations need it so.
  static constexpr int rest_columns = packs_steps<N> ? N : 2 * N;

  // [F L, L_Q; riders, 0] and its factor, [L; J].
  struct Turned {
    WeightedColumns<T, under + N, N, N, width> columns;
    Block<T, under + N, N, width> lower;
    Factor<T, N> P;
  };

  // The same within a step, where what is left joins `rest`.
  struct Within {
    Turned turned;
  };

  struct Corrected {
    const Factor<T, N>& P;
    Square J;
    Block<T, N, 1> mean;
  };

 public:
  static constexpr bool searches = false;
  static constexpr bool links_steps = true;

  void assign(const Factor<T, N>& factor) { own_.assign(factor); }
  T operator()(int i, int j) const { return own_(i, j); }
  const Factor<T, N>& factor() const { return own_.factor(); }

  template <class Transition, class Noise>
  auto predicted(const Transition& F, const Noise& Q) const {
    if constexpr (rotates_moved_rows<Transition>) {
      return PendingPredict<Transition, Noise>{F, Q};
    } else {
      return turned(along(F, factor()), factor_of<T>(Q), no_variance().L);
    }
  }

  template <class Transition, class Noise>
  auto transformed(const Transition& F, const Noise& Q) const {
    if constexpr (rotates_moved_rows<Transition>) {
      return PendingPredict<Transition, Noise>{F, Q, true};
    } else {
      return Within{turned(along(F, factor()), factor_of<T>(Q), J_)};
    }
  }

  // What is forgotten counts as noise: P + (factor - 1) P.
  Within scaled(T by) const { return {turned(factor().L, own_.scaled(by - 1), J_)}; }

  template <class Linearisation>
  auto innovation(const Linearisation& linear) const {
    return own_.innovation(linear);
  }

  template <class AnyInnovation, class Linearisation>
  Corrected corrected(const AnyInnovation& innovation, const Linearisation& linear) const {
    Corrected next{innovation.posterior, {}, {}};
    const auto V =
        innovation.rotations.template apply<Part::whole>(next.J, J_, innovation.inverse_d);
    next.mean = add_product<With>(mean_, V, transposed(innovation.decorrelated(linear.residual)));
    return next;
  }

  bool store_if_finite(const Turned& next, T state_sum) {
    if (KALMAN_RARELY(!own_.store_if_finite(next.P, state_sum))) return false;
    mean_ = {};
    copy_rows(J_, under, next.lower);
    if constexpr (rest_columns == N) {
      WeightedColumns<T, N, 2 * N, 0> left;
      left.place_weighted(0, left_of(next), next.columns.weights);
      left.orthogonalise(rest_, weights_);
    } else {
      copy_rows(rest_, under, next.columns.W);
      repeat<2 * N>([&](int k) { weights_(k) = next.columns.weights(k); });
    }
    return true;
  }

  template <class Transition, class Noise>
  bool store_if_finite(const PendingPredict<Transition, Noise>& step, T state_sum) {
    const FewRowsOfFactor<T, N, Transition, Noise> few(step.F, step.Q);
    if (few.pays()) {
      Factor<T, N> next = factor();
      Riders<T, N> riders = step.within_step ? Riders<T, N>{J_, {rest_, weights_}}
                                             : Riders<T, N>{no_variance().L, no_variance()};
      // Rotations would shrink a pivot that is only rounding at every step, until it underflows.
      if (few.apply(next, factor(), riders) && !has_rounding_pivot(next) &&
          own_.store_if_finite(next, state_sum)) {
        if (!step.within_step) mean_ = {};
        J_ = riders.J;
        rest_ = riders.rest.L;
        weights_ = riders.rest.d;
        return true;
      }
    }
    const Within next{turned(along(step.F, factor()), factor_of<T>(step.Q),
                             step.within_step ? J_ : no_variance().L)};
    return step.within_step ? store_if_finite(next, state_sum)
                            : store_if_finite(next.turned, state_sum);
  }

  bool store_if_finite(const Corrected& next, T state_sum) {
    if (KALMAN_RARELY(!own_.store_if_finite(next.P, state_sum))) return false;
    J_ = next.J;
    mean_ = next.mean;
    return true;
  }

  bool store_if_finite(const Within& within, T state_sum) {
    const Turned& next = within.turned;
    if (KALMAN_RARELY(!own_.store_if_finite(next.P, state_sum))) return false;
    copy_rows(J_, under, next.lower);
    WeightedColumns<T, N, rest_columns + 2 * N, 0> both;
    both.place_weighted(0, rest_, weights_);
    both.place_weighted(rest_columns, left_of(next), next.columns.weights);
    Square joined;
    weights_ = {};
    both.orthogonalise(joined, weights_);
    Square::each([&](int i, int j) { rest_.set_pack(i, j, joined.pack(i, j)); });
    return true;
  }

  // P = B P B', as the same error is seen from another point. The way back keeps its gain, J L^-1,
  // so it carries earlier steps' covariances along as far as it moves them.
  template <class Jacobian>
  bool carry_over(const Jacobian& B) {
    const Square gain = back_substitute(J_, factor().L);
    if (!own_.store_if_finite(own_.transformed(B, Nothing<T, N>()), 0)) return false;
    J_ = product<With>(gain, factor().L);
    return true;
  }

  // Has the way back count this as a further correction of the state.
  void add_correction(const Vector<T, N>& step, const IndexSet<N>& thin) {
    mean_ = add_product<With>(mean_, J_, along_columns(step, factor(), thin));
  }

  // The same for a part of the last update, which began with this covariance.
  void add_correction(const Vector<T, N>& step, const LinkedCovariance& before) {
    add_correction(step, thin_pivots(before.factor(), epsilon<T>));
  }

  // Calls body(first, count) for runs that hold all `numbers` of a large link and of its factor P.
  static constexpr int numbers = 2 * N * N + 3 * N;
  template <class Self, class OwnFactor, class Body>
  static void each_run(Self& self, OwnFactor& P, const Body& body) {
    body(&self.mean_(0), N);
    body(&self.weights_(0), N);
    body(&P.d(0), N);
    for (int j = 0; j < N; ++j) {
      body(&self.J_(0, j), N);
      body(&self.rest_(j, j), N - j);
      if (j + 1 < N) body(&P.L(j + 1, j), N - j - 1);
    }
  }

  // This step's u, given no later reading.
  Smoothed<T, N> unsmoothed() const {
    return {{}, diagonal_factor<T>(view<N, N>([&](int i, int) { return factor().d(i); }))};
  }

  // From this step's smoothed u to the last step's.
  void step_back(Smoothed<T, N>& u) const {
    u.mean = add_product<With>(mean_, J_, u.mean);
    const Square JL = product<With>(J_, u.covariance.L);
    if (factorise_if_mild(u.covariance, JL)) return;

    WeightedColumns<T, N, N + rest_columns, 0> columns;
    columns.place_weighted(0, JL, u.covariance.d);
    columns.place_weighted(N, rest_, weights_);
    columns.orthogonalise(u.covariance.L, u.covariance.d);
  }

 private:
  // Its L is the identity.
  static Factor<T, N> no_variance() { return factor_of<T>(Nothing<T, N>()); }

  // What a turn has left of the riders.
  static Block<T, N, 2 * N> left_of(const Turned& next) {
    Block<T, N, 2 * N> left;
    copy_rows(left, under, next.columns.W);
    return left;
  }

  // Sets U to the factor of J U J' + rest W rest', by multiplying that sum out. It is quicker than
  // turning its columns and about as accurate, unless a pivot cancels: then U stays as it is.
  bool factorise_if_mild(Factor<T, N>& U, const Square& JL) const {
    const auto own = product<With, Part::lower>(scale_columns(rest_, weights_), transposed(rest_));
    const auto sum = add_product<With, Part::lower>(own, scale_columns(JL, U.d), transposed(JL));
    bool mild = true;
    const Factor<T, N> found = factorise<With>(sum, [&](int j, const auto&, T pivot) {
      mild &= 16 * pivot > sum(j, j) && pivot >= smallest<T>;
      return reciprocal_or_zero(pivot);
    });
    if (mild) overwrite(U, found);
    return mild;
  }

  template <class Out, class Tall>
  static void copy_rows(Out& out, int first, const Tall& tall) {
    Out::each([&](int i, int j) { out.set_pack(i, j, tall.pack(first + i, j)); });
  }

  KALMAN_NOINLINE Turned turned(const Square& FL, const Factor<T, N>& Q,
                                const Square& riders) const {
    Turned next;
    fused([&] {
      next.columns.place_weighted(0, FL, factor().d);
      next.columns.place_weighted(N, Q.L, Q.d);
      next.columns.place(under, 0, riders);
      next.columns.place(under, N, Square{});
      next.columns.orthogonalise(next.lower, next.P.d);
      copy_rows(next.P.L, 0, next.lower);
    });
    return next;
  }

  FactoredCovariance<T, N> own_;
  Block<T, N, 1> mean_{};
  Square J_{};
  Block<T, N, rest_columns> rest_{};
  Scalars<T, rest_columns> weights_{};  // the variances of v
};

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
