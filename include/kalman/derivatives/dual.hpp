// Dual numbers: a value that carries its derivatives. The extended filter calls a generic model
// with them, which gives the exact Jacobian.
//
//   auto h = [](const auto& x) { using std::sin; return x[0] * sin(x[1]); };
//
// Call functions unqualified, after `using std::sin`: `std::sin(x[1])` does not compile. Keep
// intermediate numbers in `auto`. Comparisons look at the value alone.
//
// The method. Let e_1 ... e_n be so small that the product of any two is zero, and write a number
// as a + u.e, with a its value and u its gradient. Then
//
//   (a + u.e) (b + v.e) = a b + (b u + a v).e
//
// and Taylor's series of any smooth g stops after its first term:
//
//   g(a + u.e) = g(a) + g'(a) u.e
//
// Those are the product rule and the chain rule. So if entry j of x starts as x_j + e_j, every
// number that a model works out carries its gradient in x, and output i carries row i of the
// Jacobian. No step size is involved, so the only error is rounding. Each operation comes down to a
// value and a weighted sum of its arguments' gradients, and that sum is all that a storage
// provides: see dense_storage.hpp and sparse_storage.hpp.
#pragma once

#include <kalman/derivatives/sparse_storage.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE {

/// A number with its derivatives in `Size` directions.
template <class T, int Size>
class Dual {
  using DualStorage = detail::DualStorage<T, Size>;
  using Term = typename DualStorage::Term;

 public:
  /// Uninitialised, like a `double`.
  Dual() = default;

  /// @cond INTERNAL
  KALMAN_INLINE Dual(const Dual&) = default;
  KALMAN_INLINE Dual& operator=(const Dual&) = default;
  ~Dual() = default;
  /// @endcond

  /// A constant.
  template <class Number, std::enable_if_t<std::is_arithmetic_v<Number>, int> = 0>
  KALMAN_INLINE Dual(Number constant) {
    data_.set_constant(static_cast<T>(constant));
  }

  /// A variable: its derivative is 1 in the given direction and 0 in the others.
  KALMAN_INLINE static Dual variable(T value, int direction) {
    Dual out;
    out.data_.set_variable(value, direction);
    return out;
  }

  /// The number itself.
  KALMAN_INLINE T value() const { return data_.value(); }

  /// The derivative in one direction. NaN where there is none, as for a norm at zero.
  KALMAN_INLINE T derivative(int direction) const {
    return data_.kinked() ? detail::not_a_number<T> : data_.derivative(direction);
  }

  /// The chain rule, to add a function of your own: g(this), given g's value and derivative here.
  /// A function of a constant is a constant, even where its derivative is infinite or NaN.
  KALMAN_INLINE Dual chain(T value, T partial) const { return sum(value, times(partial)); }

  /// The same for g(this, other), given its derivative in each.
  KALMAN_INLINE Dual chain(T value, T partial, const Dual& other, T other_partial) const {
    return sum(value, times(partial), other.times(other_partial));
  }

  /// @cond INTERNAL
  // Friends, so that any plain number converts: 2 * x and 0.5 * x work in float too.
  KALMAN_INLINE friend Dual operator+(const Dual& a) { return a; }
  KALMAN_INLINE friend Dual operator-(const Dual& a) { return sum(-a.value(), Term{-1, a.data_}); }
  KALMAN_INLINE friend Dual operator+(const Dual& a, const Dual& b) {
    return sum(a.value() + b.value(), Term{1, a.data_}, Term{1, b.data_});
  }
  KALMAN_INLINE friend Dual operator-(const Dual& a, const Dual& b) {
    return sum(a.value() - b.value(), Term{1, a.data_}, Term{-1, b.data_});
  }
  KALMAN_INLINE friend Dual operator*(const Dual& a, const Dual& b) {
    return a.chain(a.value() * b.value(), b.value(), b, a.value());
  }
  KALMAN_INLINE friend Dual operator/(const Dual& a, const Dual& b) {
    const T quotient = a.value() / b.value();
    return a.chain(quotient, 1 / b.value(), b, -quotient / b.value());
  }
  KALMAN_INLINE friend Dual operator+(const Dual& a, T b) { return Dual(a) += b; }
  KALMAN_INLINE friend Dual operator+(T a, const Dual& b) { return b + a; }
  KALMAN_INLINE friend Dual operator-(const Dual& a, T b) { return a + -b; }
  KALMAN_INLINE friend Dual operator-(T a, const Dual& b) {
    return sum(a - b.value(), Term{-1, b.data_});
  }
  KALMAN_INLINE friend Dual operator*(const Dual& a, T b) { return a.chain(a.value() * b, b); }
  KALMAN_INLINE friend Dual operator*(T a, const Dual& b) { return b * a; }
  KALMAN_INLINE friend Dual operator/(const Dual& a, T b) { return a.chain(a.value() / b, 1 / b); }
  KALMAN_INLINE friend Dual operator/(T a, const Dual& b) {
    const T quotient = a / b.value();
    return b.chain(quotient, -quotient / b.value());
  }

  KALMAN_INLINE Dual& operator+=(const Dual& b) {
    data_.add(b.data_);
    return *this;
  }
  KALMAN_INLINE Dual& operator-=(const Dual& b) { return *this = *this - b; }
  KALMAN_INLINE Dual& operator*=(const Dual& b) { return *this = *this * b; }
  KALMAN_INLINE Dual& operator/=(const Dual& b) { return *this = *this / b; }
  KALMAN_INLINE Dual& operator+=(T b) {
    data_.shift(b);
    return *this;
  }
  KALMAN_INLINE Dual& operator-=(T b) { return *this += -b; }
  KALMAN_INLINE Dual& operator*=(T b) { return *this = *this * b; }
  KALMAN_INLINE Dual& operator/=(T b) { return *this = *this / b; }

  friend bool operator==(const Dual& a, const Dual& b) { return a.value() == b.value(); }
  friend bool operator!=(const Dual& a, const Dual& b) { return a.value() != b.value(); }
  friend bool operator<(const Dual& a, const Dual& b) { return a.value() < b.value(); }
  friend bool operator>(const Dual& a, const Dual& b) { return a.value() > b.value(); }
  friend bool operator<=(const Dual& a, const Dual& b) { return a.value() <= b.value(); }
  friend bool operator>=(const Dual& a, const Dual& b) { return a.value() >= b.value(); }

  // Prints the value, as other libraries' assertions do with their scalar.
  template <class Char, class Traits>
  friend std::basic_ostream<Char, Traits>& operator<<(std::basic_ostream<Char, Traits>& stream,
                                                      const Dual& a) {
    return stream << a.value();
  }

  KALMAN_INLINE friend const DualStorage& storage_of(const Dual& a) { return a.data_; }
  KALMAN_INLINE friend DualStorage& storage_of(Dual& a) { return a.data_; }
  /// @endcond

 private:
  // A sparse constant has no zeros that an infinite factor could spoil.
  KALMAN_INLINE Term times(T partial) const {
    return {detail::is_sparse_dual<Size> || data_.varies() ? partial : T(0), data_};
  }

  template <class... Terms>
  KALMAN_INLINE static Dual sum(T value, Terms... terms) {
    Dual out;
    out.data_.set_sum(value, terms...);
    return out;
  }

  DualStorage data_;
};

namespace detail {

template <class T>
inline constexpr bool is_dual = false;
template <class T, int Size>
inline constexpr bool is_dual<Dual<T, Size>> = true;

template <class T>
inline constexpr bool is_number = std::is_arithmetic_v<T> || is_dual<T>;

// The type that holds all of these numbers: a dual if there is one.
template <class... Numbers>
struct Widest {
  using Common = std::common_type_t<Numbers...>;
  using type = std::conditional_t<std::is_integral_v<Common>, double, Common>;
};

}  // namespace detail

/// The plain value of a dual or of a plain number, to index a table with, say.
template <class Number>
KALMAN_INLINE auto value_of(const Number& number) {
  if constexpr (detail::is_dual<Number>) {
    return number.value();
  } else {
    return number;
  }
}

/// A column vector of these numbers, for a generic model to return. Duals and constants may mix.
template <class... Numbers>
KALMAN_INLINE auto vector(const Numbers&... numbers) {
  static_assert((detail::is_number<Numbers> && ...), "kalman: vector() takes single numbers");
  using Number = typename detail::Widest<Numbers...>::type;
  Vector<Number, int{sizeof...(Numbers)}> out;
  int i = 0;
  ((out.data()[i++] = static_cast<Number>(numbers)), ...);
  return out;
}

namespace detail {

template <class Number>
using PlainOf = decltype(value_of(std::declval<Number>()));

// Makes `out` the variable of this value and direction, in place.
template <class T, int Size>
KALMAN_INLINE void make_variable(Dual<T, Size>& out, T value, int direction) {
  storage_of(out).set_variable(value, direction);
}

// out = x + y, in place. It is neither of them.
template <class T, int Size>
KALMAN_INLINE void set_sum(Dual<T, Size>& out, const Dual<T, Size>& x, const Dual<T, Size>& y) {
  using Term = typename DualStorage<T, Size>::Term;
  storage_of(out).set_sum(x.value() + y.value(), Term{1, storage_of(x)}, Term{1, storage_of(y)});
}

// Gives `out` this value, and the derivatives of a x + b y + c z. It is none of those three.
template <class T, int Size>
KALMAN_INLINE void combine(Dual<T, Size>& out, T value, T a, const Dual<T, Size>& x, T b,
                           const Dual<T, Size>& y, T c, const Dual<T, Size>& z) {
  using Term = typename DualStorage<T, Size>::Term;
  storage_of(out).set_sum(value, Term{a, storage_of(x)}, Term{b, storage_of(y)},
                          Term{c, storage_of(z)});
}

// A v, for a 3 x 3 matrix of plain numbers.
template <class T, int Size>
KALMAN_INLINE void multiply(Dual<T, Size>* out, const T* A, const Dual<T, Size>* v) {
  if constexpr (is_sparse_dual<Size>) {
    DualStorage<T, Size>::set_product(&storage_of(*out), A, &storage_of(*v));
  } else {
    repeat<3>([&](int i) KALMAN_LAMBDA {
      const T value = A[i] * v[0].value() + A[i + 3] * v[1].value() + A[i + 6] * v[2].value();
      combine(out[i], value, A[i], v[0], A[i + 3], v[1], A[i + 6], v[2]);
    });
  }
}

}  // namespace detail
}  // namespace KALMAN_NAMESPACE

#include <kalman/core/restore_macros.hpp>
