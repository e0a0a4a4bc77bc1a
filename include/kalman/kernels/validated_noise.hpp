// A covariance as a step takes it: validated once, with what that found out about it.
//
// Every test compares an entry with the variances of its own row and column, so none depends on
// the units of the states.
#pragma once

#include <kalman/core/status.hpp>
#include <kalman/kernels/index_set.hpp>
#include <kalman/kernels/semidefinite.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// The whole matrix, exactly symmetric.
template <class T, int N>
class Noise : public Block<T, N, N> {
  using Square = Block<T, N, N>;

 public:
  using Vec = typename Square::Vec;
  Status status = Status::no_model;
  bool diagonal = true;
  bool weakly_correlated = true;  // no eigenvalue of its correlations is under 1/4
  bool maybe_singular = true;     // it has a direction with no noise, or was not searched for one
  T trace = 0;

  Noise() : Square{} {}
  explicit Noise(Unfilled) {}
  Noise(const Noise& other) { *this = other; }
  ~Noise() = default;

  // The factor is copied only if there is one.
  Noise& operator=(const Noise& other) {  // NOLINT(bugprone-unhandled-self-assignment)
    Square::each([&](int i, int j) KALMAN_LAMBDA { this->set_pack(i, j, other.pack(i, j)); });
    status = other.status;
    diagonal = other.diagonal;
    weakly_correlated = other.weakly_correlated;
    maybe_singular = other.maybe_singular;
    trace = other.trace;
    factored_ = other.factored_;
    if (factored_) factor_ = other.factor_;
    return *this;
  }

  // Takes a user's matrix. The first checks take N^2 steps; `thorough` adds the N^3 search for a
  // negative direction, which a diagonal matrix never needs.
  KALMAN_INLINE void validate(const Matrix<T, N>& given, bool thorough) {
    read_packs(*this, given);
    Vec off_diagonal{};
    T least = given.data()[0];
    Square::each([&](int i, int j) KALMAN_LAMBDA {
      const Vec entries = this->pack(i, j);
      const bool crosses = i <= j && j < i + Square::width;
      off_diagonal = bit_or(off_diagonal, crosses ? without_row(entries, i, j) : entries);
      if (i == 0) least = lesser(least, given.data()[j * (N + 1)]);
    });
    trace = sum_of<N>([&](int j) KALMAN_LAMBDA { return given.data()[j * (N + 1)]; });
    weakly_correlated = diagonal = nonzero_lanes(off_diagonal) == 0;
    maybe_singular = least <= 0;
    factored_ = false;
    status = require(least >= 0, Status::not_a_covariance);
    if (!diagonal || KALMAN_RARELY(!is_finite(trace))) validate_correlated(thorough);
  }

  bool is_searched() const { return diagonal || factored_; }

  KALMAN_INLINE Factor<T, N> factor() const {
    if (diagonal) return diagonal_factor<T>(*this);
    return factored_ ? factor_ : factor_of<T>(static_cast<const Square&>(*this));
  }

 private:
  KALMAN_INLINE static Vec without_row(const Vec& entries, int i, int row) {
    return unit_pack<Square>(i, row) != 0 ? Vec{} : entries;
  }

  KALMAN_NOINLINE void validate_correlated(bool thorough) {
    // The lower triangle counts, and the upper one must agree with it to rounding.
    Square& a = *this;
    bool differs = !is_finite_block(a);
    for (int j = 0; j < N; ++j) {
      for (int i = j + 1; i < N; ++i) differs |= a(i, j) != a(j, i);
    }
    if (KALMAN_RARELY(differs)) status = first_failure(symmetrise(), status);
    maybe_singular |= !thorough && !diagonal;
    if (status != Status::ok || !thorough || diagonal) return;

    bool faithful = true;
    factor_ = semidefinite_factor<T>(a, faithful);
    factored_ = true;
    for (int j = 0; j < N; ++j) maybe_singular |= factor_.d(j) == 0;
    status = require(faithful, Status::not_a_covariance);

    // The eigenvalues differ from 1 by at most the root of twice this sum.
    T squares = 0;
    for (int j = 0; j < N && !maybe_singular; ++j) {
      for (int i = j + 1; i < N; ++i) squares += a(i, j) / a(i, i) * (a(i, j) / a(j, j));
    }
    weakly_correlated = !maybe_singular && squares < T(0.28);
  }

  KALMAN_COLD Status symmetrise() {
    Square& a = *this;
    bool finite = true;
    bool close = true;
    for (int j = 0; j < N; ++j) {
      for (int i = j; i < N; ++i) {
        finite &= is_finite(a(i, j)) && is_finite(a(j, i));
        close &=
            magnitude(a(i, j) - a(j, i)) <= slack<T, N> * std::sqrt(a(i, i)) * std::sqrt(a(j, j));
        a(j, i) = a(i, j);
      }
    }
    return first_failure(require(finite, Status::not_finite),
                         require(close, Status::not_a_covariance));
  }

  bool factored_ = false;
  Factor<T, N> factor_;
};

template <class Any>
inline constexpr bool is_validated = false;
template <class T, int N>
inline constexpr bool is_validated<Noise<T, N>> = true;

template <class T, int N>
KALMAN_INLINE Factor<T, N> factor_of(const Noise<T, N>& noise) {
  return noise.factor();
}

template <class T, int N>
KALMAN_INLINE T trace(const Noise<T, N>& noise) {
  return noise.trace;
}

// The lanes in which a lower triangle has anything off its diagonal.
template <class Any>
KALMAN_INLINE unsigned correlated_lanes(const Any& R) {
  unsigned lanes = 0;
  repeat<Any::rows>([&](int i) {
    repeat<Any::rows>([&](int j) { lanes |= j < i ? nonzero_lanes(R(i, j)) : 0; });
  });
  return lanes;
}

// The Eigen matrix with these numbers on its diagonal. It is written in packs, as it will be read.
template <class T, int N, class Entry>
KALMAN_INLINE Matrix<T, N> diagonal_matrix(const Entry& entry) {
  using Square = Block<T, N, N>;
  Square out;
  repeat<N>([&](int j) KALMAN_LAMBDA {
    const T number = entry(j);
    out.down([&](int i) KALMAN_LAMBDA {
      if constexpr (N <= 16) {
        // Lane by lane, so that the optimiser still sees the zeros if they are read as numbers.
        const auto entries = [&](int l) KALMAN_LAMBDA { return i + l == j ? number : T(0); };
        out.set_pack(i, j, make_lanes<typename Square::Vec>(entries));
      } else {
        out.set_pack(i, j, unit_pack<Square>(i, j, number));
      }
    });
  });
  return to_eigen<T>(out);
}

// A R, which for a diagonal R only scales the columns.
template <class With, class A, class Any>
KALMAN_INLINE auto times_noise(const A& a, const Any& R) {
  if constexpr (is_validated<Any> && A::cols * A::packs >= 8 && A::cols > 2) {
    if (R.diagonal) return scale_columns(a, [&](int j) KALMAN_LAMBDA { return R(j, j); });
  }
  return product<With>(a, R);
}

// Adds noise to the lower triangle P, in place.
template <class T, int N, class Any>
KALMAN_INLINE void add_to(Block<T, N, N>& P, const Any& Q) {
  using Square = Block<T, N, N>;
  if constexpr (!std::is_same_v<typename Any::Pattern, Zeros>) {
    KALMAN_LOOP
    for (int i = 0; i < N; i += Square::width) {
      for (int j = 0; j < lesser(i + Square::width, N); ++j)
        P.set_pack(i, j, P.pack(i, j) + load<Square>(Q, i, j));
    }
  }
}

template <class T, int N>
KALMAN_INLINE void add_to(Block<T, N, N>& P, const Noise<T, N>& Q) {
  if (!Q.diagonal) return add_to(P, static_cast<const Block<T, N, N>&>(Q));
  repeat<N, (N <= 32)>([&](int j) KALMAN_LAMBDA {
    const int i = j / Q.width * Q.width;
    P.set_pack(i, j, P.pack(i, j) + Q.pack(i, j));
  });
}

// G W G': noise of covariance W that enters through G, of which only `rows` are not zero.
template <class T, int N, int K>
struct Through {
  using Gain = Block<T, N, K>;
  Gain G;
  Gain GW;
  typename Gain::Vec variances;  // summed lane by lane
  IndexSet<N> rows;

  KALMAN_INLINE void weigh(const Noise<T, K>& W) {
    const auto weighed = [&](int i, int j) KALMAN_LAMBDA {
      if (W.diagonal) return G.pack(i, j) * W(j, j);
      return sum_of<K>([&](int k) KALMAN_LAMBDA { return G.pack(i, k) * W(k, j); });
    };
    typename Gain::Vec sum{};
    each_pack([&](int i) KALMAN_LAMBDA {
      repeat<K>([&](int j) KALMAN_LAMBDA { GW.set_pack(i, j, weighed(i, j)); });
      sum += sum_of<K>([&](int j) KALMAN_LAMBDA { return GW.pack(i, j) * G.pack(i, j); });
    });
    variances = sum;
  }

  // Calls body(i) for the first row of each pack that holds one of `rows`.
  template <class Body>
  KALMAN_INLINE void each_pack(const Body& body) const {
    KALMAN_LOOP
    for (int i = 0; i < N; i += Gain::width) {
      if (rows.has(i, Gain::width)) body(i);
    }
  }
};

template <class T, int N, int K>
KALMAN_INLINE void add_to(Block<T, N, N>& P, const Through<T, N, K>& noise) {
  static constexpr int width = Block<T, N, N>::width;
  noise.each_pack([&](int i) KALMAN_LAMBDA {
    (noise.rows & IndexSet<N>::below(i + width)).each([&](int j) KALMAN_LAMBDA {
      const auto term = [&](int k) KALMAN_LAMBDA { return noise.GW.pack(i, k) * noise.G(j, k); };
      P.set_pack(i, j, P.pack(i, j) + sum_of<K>(term));
    });
  });
}

// The lower triangle of a covariance that was worked out, with the verdict on its terms.
template <class T, int N>
struct LowerNoise : Block<T, N, N> {
  Status status;
};

// Q + G W G'
template <class Base, class T, int N, int K>
KALMAN_INLINE LowerNoise<T, N> add_through(const Base& Q, const Block<T, N, K>& G,
                                           const Noise<T, K>& W) {
  using With = Arithmetic<T>;
  LowerNoise<T, N> out;
  if constexpr (is_large<N>) {
    Through<T, N, K> through;
    through.G = G;
    through.rows = {};
    G.each([&](int i, int j) KALMAN_LAMBDA { through.rows.add(i, nonzero_lanes(G.pack(i, j))); });
    through.weigh(W);
    out.each([&](int i, int j)
                 KALMAN_LAMBDA { out.set_pack(i, j, load<Block<T, N, N>>(Q, i, j)); });
    add_to(out, through);
  } else {
    set_lower_plus<With>(out, Q, product<With>(G, W), transposed(G));
    clear_upper(out);
  }
  out.status = first_failure(W.status, require(is_finite_lower(out), Status::not_finite));
  return out;
}

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
