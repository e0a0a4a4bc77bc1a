// Dual numbers: a value that carries its derivatives. The extended filter calls a generic model
// with them, which gives the exact Jacobian.
//
//   auto h = [](const auto& x) { using std::sin; return x[0] * sin(x[1]); };
//
// Call functions unqualified, after `using std::sin`: `std::sin(x[1])` does not compile. Keep
// intermediate numbers in `auto`. Comparisons look at the value alone.
#pragma once

#include <kalman/kernels/lanes.hpp>

namespace kalman {

namespace detail {
template <class T, int Size, int Count>
struct Gradients;
}

/// A number with its derivatives in `Size` directions.
template <class T, int Size>
class Dual {
  // Eigen aligns its arrays to at most this many bytes, and may not lower their elements'
  // alignment.
  static constexpr int bytes = EIGEN_MAX_STATIC_ALIGN_BYTES > 0 ? EIGEN_MAX_STATIC_ALIGN_BYTES : 64;
  static constexpr int width =
      detail::width_for<T>(Size, detail::lesser(detail::widest<T>, bytes / int{sizeof(T)}));
  static constexpr int packs = (Size + width - 1) / width;
  using Pack = detail::Pack<T, width>;

 public:
  /// Uninitialised, like a `double`.
  Dual() = default;

  /// Copies vector by vector. The compiler's own copy moves bytes, which keeps duals in memory.
  KALMAN_INLINE Dual(const Dual& other) { *this = other; }

  /// The same.
  KALMAN_INLINE Dual& operator=(const Dual& other) {  // NOLINT(bugprone-unhandled-self-assignment)
    value_ = other.value_;
    detail::repeat<packs>([&](int p) KALMAN_LAMBDA { slopes_[p] = other.slopes_[p]; });
    return *this;
  }

  /// A constant.
  template <class Number, std::enable_if_t<std::is_arithmetic_v<Number>, int> = 0>
  KALMAN_INLINE Dual(Number constant) : slopes_{}, value_(static_cast<T>(constant)) {}

  /// A variable: its derivative is 1 in the given direction and 0 in the others.
  KALMAN_INLINE static Dual variable(T value, int direction) {
    return make(value, [&](int p) KALMAN_LAMBDA {
      return detail::make_lanes<Pack>([&](int i)
                                          KALMAN_LAMBDA { return T(p * width + i == direction); });
    });
  }

  /// The number itself.
  KALMAN_INLINE T value() const { return value_; }

  /// The derivative in one direction.
  KALMAN_INLINE T derivative(int direction) const {
    return detail::lane(slopes_[direction / width], direction % width);
  }

  /// The chain rule, to add a function of your own: g(this), given g's value and slope here.
  KALMAN_INLINE Dual chain(T value, T slope) const {
    return make(value, [&](int p) KALMAN_LAMBDA { return slope * slopes_[p]; });
  }

  /// The same for g(this, other), given its slope in each.
  KALMAN_INLINE Dual chain(T value, T slope, const Dual& other, T other_slope) const {
    return make(value, [&](int p) KALMAN_LAMBDA {
      return slope * slopes_[p] + other_slope * other.slopes_[p];
    });
  }

  /// @cond INTERNAL
  // Friends, so that any plain number converts: 2 * x and 0.5 * x work in float too.
  KALMAN_INLINE friend Dual operator+(const Dual& a) { return a; }
  KALMAN_INLINE friend Dual operator-(const Dual& a) {
    return make(-a.value_, [&](int p) KALMAN_LAMBDA { return -a.slopes_[p]; });
  }
  KALMAN_INLINE friend Dual operator+(const Dual& a, const Dual& b) {
    return make(a.value_ + b.value_,
                [&](int p) KALMAN_LAMBDA { return a.slopes_[p] + b.slopes_[p]; });
  }
  KALMAN_INLINE friend Dual operator-(const Dual& a, const Dual& b) {
    return make(a.value_ - b.value_,
                [&](int p) KALMAN_LAMBDA { return a.slopes_[p] - b.slopes_[p]; });
  }
  KALMAN_INLINE friend Dual operator*(const Dual& a, const Dual& b) {
    return a.chain(a.value_ * b.value_, b.value_, b, a.value_);
  }
  KALMAN_INLINE friend Dual operator/(const Dual& a, const Dual& b) {
    const T quotient = a.value_ / b.value_;
    return a.chain(quotient, 1 / b.value_, b, -quotient / b.value_);
  }
  KALMAN_INLINE friend Dual operator+(const Dual& a, T b) { return a.chain(a.value_ + b, 1); }
  KALMAN_INLINE friend Dual operator+(T a, const Dual& b) { return b + a; }
  KALMAN_INLINE friend Dual operator-(const Dual& a, T b) { return a + -b; }
  KALMAN_INLINE friend Dual operator-(T a, const Dual& b) { return -b + a; }
  KALMAN_INLINE friend Dual operator*(const Dual& a, T b) { return a.chain(a.value_ * b, b); }
  KALMAN_INLINE friend Dual operator*(T a, const Dual& b) { return b * a; }
  KALMAN_INLINE friend Dual operator/(const Dual& a, T b) { return a.chain(a.value_ / b, 1 / b); }
  KALMAN_INLINE friend Dual operator/(T a, const Dual& b) {
    const T quotient = a / b.value_;
    return b.chain(quotient, -quotient / b.value_);
  }

  KALMAN_INLINE Dual& operator+=(const Dual& b) { return *this = *this + b; }
  KALMAN_INLINE Dual& operator-=(const Dual& b) { return *this = *this - b; }
  KALMAN_INLINE Dual& operator*=(const Dual& b) { return *this = *this * b; }
  KALMAN_INLINE Dual& operator/=(const Dual& b) { return *this = *this / b; }
  KALMAN_INLINE Dual& operator+=(T b) { return *this = *this + b; }
  KALMAN_INLINE Dual& operator-=(T b) { return *this = *this - b; }
  KALMAN_INLINE Dual& operator*=(T b) { return *this = *this * b; }
  KALMAN_INLINE Dual& operator/=(T b) { return *this = *this / b; }

  friend bool operator==(const Dual& a, const Dual& b) { return a.value_ == b.value_; }
  friend bool operator!=(const Dual& a, const Dual& b) { return a.value_ != b.value_; }
  friend bool operator<(const Dual& a, const Dual& b) { return a.value_ < b.value_; }
  friend bool operator>(const Dual& a, const Dual& b) { return a.value_ > b.value_; }
  friend bool operator<=(const Dual& a, const Dual& b) { return a.value_ <= b.value_; }
  friend bool operator>=(const Dual& a, const Dual& b) { return a.value_ >= b.value_; }
  /// @endcond

 private:
  template <class, int, int>
  friend struct detail::Gradients;

  template <class Slopes>
  KALMAN_INLINE static Dual make(T value, const Slopes& slopes) {
    Dual out;
    out.value_ = value;
    detail::repeat<packs>([&](int p) KALMAN_LAMBDA { out.slopes_[p] = slopes(p); });
    return out;
  }

  Pack slopes_[std::size_t{packs}];
  T value_;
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
  ((out.coeffRef(i++) = static_cast<Number>(numbers)), ...);
  return out;
}

namespace detail {

template <class Number>
using PlainOf = decltype(value_of(std::declval<Number>()));

}  // namespace detail
}  // namespace kalman
