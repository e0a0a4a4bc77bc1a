// A covariance as a step takes it: validated once, with what that found out about it.
//
// Every test compares an entry with the variances of its own row and column, so none depends on
// the units of the states.
#pragma once

#include <kalman/core/status.hpp>
#include <kalman/kernels/semidefinite.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// What validation finds out about a covariance.
template <class T>
struct Findings {
  Status status = Status::no_model;
  bool diagonal = true;
  bool weakly_correlated = true;  // no eigenvalue of its correlations is under 1/4
  bool maybe_singular = true;     // it has a direction with no noise, or was not searched for one
  bool searched = true;
  T trace = 0;

  // Member by member: a model is often copied just after they were stored, and a wide load would
  // stall.
  KALMAN_INLINE void copy_from(const Findings& other) {
    status = other.status;
    diagonal = other.diagonal;
    weakly_correlated = other.weakly_correlated;
    maybe_singular = other.maybe_singular;
    searched = other.searched;
    trace = other.trace;
  }

  // The checks of N^2 steps. The lower triangle counts, and the upper one must agree with it to
  // rounding, and is then made its mirror.
  KALMAN_NOINLINE void check_entries(const AnySize<T>& a) {
    bool finite = true;
    bool valid = true;
    bool uncorrelated = true;
    T least = a(0, 0);
    T sum = 0;
    for (int j = 0; j < a.rows; ++j) {
      finite &= is_finite(a(j, j));
      least = lesser(least, a(j, j));
      sum += a(j, j);
      for (int i = j + 1; i < a.rows; ++i) {
        finite &= is_finite(a(i, j));
        uncorrelated &= a(i, j) == 0;
        if (!KALMAN_RARELY(bits_of(a(i, j)) != bits_of(a(j, i)))) continue;
        finite &= is_finite(a(j, i));
        valid &= magnitude(a(i, j) - a(j, i)) <=
                 slack_of<T>(a.rows) * std::sqrt(a(i, i)) * std::sqrt(a(j, j));
        a(j, i) = a(i, j);
      }
    }
    status = finite ? require(valid && least >= 0, Status::not_a_covariance) : Status::not_finite;
    searched = weakly_correlated = diagonal = uncorrelated;
    maybe_singular = least <= 0 || !uncorrelated;
    trace = sum;
  }

  // What follows from the pivots d of a's factor.
  KALMAN_NOINLINE void note_factor(const AnySize<T>& a, const T* d, bool faithful) {
    status = require(faithful, Status::not_a_covariance);
    searched = true;
    // The eigenvalues differ from 1 by at most the root of twice this sum.
    T squares = 0;
    for (int j = 0; j < a.rows; ++j) {
      if (d[j] == 0) return;
      for (int i = 0; i < j; ++i) squares += a(i, j) / a(i, i) * (a(i, j) / a(j, j));
    }
    maybe_singular = false;
    weakly_correlated = squares < T(0.28);
  }
};

// The whole matrix, exactly symmetric.
template <class T, int N>
class Noise : public Block<T, N, N>, public Findings<T> {
  using Square = Block<T, N, N>;

  // Only a square-root step reads the factor. Where memory is scarce, it finds a large one anew.
  static constexpr bool keeps_factor = N > 1 && (has_vectors || !is_large<N>);

 public:
  using Vec = typename Square::Vec;

  Noise() : Square{}, factor_{} {}
  explicit Noise(Unfilled) {}
  Noise(const Noise& other) { *this = other; }
  ~Noise() = default;

  // The factor is copied only if there is one.
  Noise& operator=(const Noise& other) {  // NOLINT(bugprone-unhandled-self-assignment)
    if constexpr (has_vectors) {
      Square::each([&](int i, int j) KALMAN_LAMBDA { this->set_pack(i, j, other.pack(i, j)); });
    } else {
      Square::operator=(other);
    }
    this->copy_from(other);
    if (this->searched && !this->diagonal) factor_ = other.factor_;
    return *this;
  }

  // Takes a user's matrix. The first checks take N^2 steps; `thorough` adds the N^3 search for a
  // negative direction, which a diagonal matrix never needs.
  KALMAN_INLINE void validate(const Matrix<T, N>& given, bool thorough) {
    read_packs(*this, given);
    if constexpr (has_vectors) {
      if (is_plain_diagonal(given)) return;
    }
    validate_fully(thorough);
  }

  // The factor that the matrix was multiplied out from, which may have digits that it lacks.
  void keep_factor([[maybe_unused]] const Factor<T, N>& factor) {
    if constexpr (keeps_factor) {
      factor_ = factor;
      this->searched = true;
    }
  }

  KALMAN_INLINE Factor<T, N> factor() const {
    if (this->diagonal) return diagonal_factor<T>(*this);
    if constexpr (keeps_factor) {
      if (this->searched) return factor_;
    }
    return factor_of<T>(static_cast<const Square&>(*this));
  }

 private:
  // The findings of a finite diagonal matrix, in vectors. Returns whether it is one.
  KALMAN_INLINE bool is_plain_diagonal(const Matrix<T, N>& given) {
    Vec off_diagonal{};
    T least = given.data()[0];
    Square::each([&](int i, int j) KALMAN_LAMBDA {
      const Vec entries = this->pack(i, j);
      const bool crosses = i <= j && j < i + Square::width;
      off_diagonal = bit_or(off_diagonal, crosses ? without_row(entries, i, j) : entries);
      if (i == 0) least = lesser(least, given.data()[j * (N + 1)]);
    });
    this->trace = sum_of<N>([&](int j) KALMAN_LAMBDA { return given.data()[j * (N + 1)]; });
    this->searched = this->weakly_correlated = this->diagonal = true;
    this->maybe_singular = least <= 0;
    this->status = require(least >= 0, Status::not_a_covariance);
    return nonzero_lanes(off_diagonal) == 0 && !KALMAN_RARELY(!is_finite(this->trace));
  }

  KALMAN_INLINE static Vec without_row(const Vec& entries, int i, int row) {
    return unit_pack<Square>(i, row) != 0 ? Vec{} : entries;
  }

  KALMAN_NOINLINE void validate_fully([[maybe_unused]] bool thorough) {
    Square& a = *this;
    const AnySize<T> entries = any_size(a);
    this->check_entries(entries);
    if (N == 1 || this->status != Status::ok || !thorough || this->diagonal) return;
    if constexpr (keeps_factor) {
      this->note_factor(entries, &factor_.d(0), factorise_semidefinite(factor_, a));
    } else {
      Factor<T, N> found;
      this->note_factor(entries, &found.d(0), factorise_semidefinite(found, a));
    }
  }

  std::conditional_t<keeps_factor, Factor<T, N>, Absent> factor_;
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
  repeat<N, (N <= 32 && !for_size)>([&](int j) KALMAN_LAMBDA {
    const int i = j / Q.width * Q.width;
    P.set_pack(i, j, P.pack(i, j) + Q.pack(i, j));
  });
}

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
