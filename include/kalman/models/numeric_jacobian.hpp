// The Jacobian of a function that takes plain numbers only, by central differences.
//
// No one step suits every function. So each column starts with a long one, a part of the entry's
// standard deviation or size, and shortens it until two quotients agree. Going that way, a function
// that rounds more coarsely than it seems to is never asked for digits that it does not have.
#pragma once

#include <kalman/spaces/vector.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// Follows one derivative as the step shrinks.
template <class T>
class Quotients {
 public:
  static constexpr T shrink = 8;

  // `ahead` and `behind` are the changes of an output of this size, over the steps h and -h.
  void add(T ahead, T behind, T h, T size) {
    Round now{(ahead - behind) / (2 * h), magnitude(ahead + behind) / h, 0, false};
    if (settled_ || !is_finite(now.quotient + now.bend)) return;
    if (count_++ == 0) {
      first_change_ = magnitude(ahead - behind);
    } else {
      now.change = magnitude(now.quotient - last_.quotient);
      now.close = 8 * now.change < magnitude(now.quotient);
      if (!is_only_rounding(now))
        compare(now, h, 4 * epsilon<T> * (size + magnitude(ahead)) / h, size + first_change_);
    }
    last_ = now;
  }

  bool settled() const { return settled_; }

  // NaN if the function was not finite to both sides.
  T value() const { return count_ > 1 ? value_ : not_a_number<T>; }

  // If the quotients never settled and still grew, the size of the jump that would explain it.
  T doubt() const { return settled_ || rough_ ? 0 : doubt_; }

 private:
  static constexpr T agreement = static_cast<T>(sizeof(T) == 4 ? 1e-3 : 1e-5);
  static constexpr T coarsest_rounding = T(1e-6);  // that of a function that works in float

  struct Round {
    T quotient;
    T bend;
    T change;  // of the quotient, since the round before
    bool close;
  };

  // An error that goes as h^2 falls steeply. If it does not after a rise, that seems to have been
  // rounding, and the estimate so far stays. But it was a fine ripple after all if shorter steps
  // make the error fall at that very rate, twice in a row.
  bool is_only_rounding(const Round& now) {
    const bool falls = now.change > 0 && 16 * now.change < last_.change;
    falls_ = falls && last_.change < 256 * now.change ? falls_ + 1 : 0;
    rough_ = rough_ ? falls_ < 2 : rose_ && !falls;
    return rough_;
  }

  void compare(const Round& now, T h, T rounding, T size) {
    rose_ = last_.close && now.change > last_.change && now.change * h < coarsest_rounding * size;

    // Steps that are far too long can agree by chance, so those before must have come close too.
    // Two that both jump over a bump agree as well, but there the bend grows.
    const T allowed = (last_.close ? agreement * magnitude(now.quotient) : 0) + rounding;
    settled_ = now.change <= allowed && now.bend <= 2 * last_.bend + allowed;
    doubt_ = magnitude(now.quotient) > 2 * magnitude(last_.quotient) ? now.change * h : 0;

    // Richardson's extrapolation, unless the change is only the shorter step's rounding.
    const T estimate = now.change <= rounding
                           ? last_.quotient
                           : now.quotient + (now.quotient - last_.quotient) / (shrink * shrink - 1);
    // The estimate of least error stays, unless quotients that converge show it to be wrong.
    const T error = now.change + rounding;
    const bool converges = settled_ || (last_.close && now.close && !rose_);
    if (error < error_ || (converges && magnitude(estimate - value_) > error)) {
      value_ = estimate;
      error_ = error;
    }
  }

  Round last_ = {};
  T value_ = 0;
  T error_ = largest<T>;
  T doubt_ = 0;
  T first_change_ = 0;
  int count_ = 0;
  int falls_ = 0;
  bool rose_ = false;
  bool rough_ = false;
  bool settled_ = false;
};

template <class In>
typename In::Scalar first_step(typename In::Scalar size, typename In::Scalar deviation, int j) {
  using T = typename In::Scalar;
  // The part of the size leaves two thirds of the digits after a second, shorter step.
  T h = greater(deviation / 4, size * static_cast<T>(sizeof(T) == 4 ? 0x1p-5 : 0x1p-14));
  if (h < root_smallest<T> && deviation == 0)
    h = 1;  // the entry shows no unit, so search from here
  const T turn = In::turn(Tangent<In>(h * Tangent<In>::Unit(j)));
  if (4 * turn > 1) h /= 4 * turn;
  // No simple fraction, which could be a whole number of a function's periods.
  return std::ldexp(T(0.618034), std::ilogb(h) + 1);
}

// The step, cut so that it adds to an entry of this size without rounding.
template <class T>
T exact_step(T h, T size) {
  if (size <= h) return h;
  const T quantum = std::ldexp(epsilon<T>, std::ilogb(size) + 1);
  return quantum * std::floor(h / quantum);
}

// f(x) and its Jacobian. An entry is NaN where f jumps, or has no finite derivative.
template <class In, class Out, class Function>
KALMAN_NOINLINE Derivative<Out, In::dof> numeric_derivative(const Function& f,
                                                            const typename In::Point& x,
                                                            const Tangent<In>& deviations) {
  using T = typename In::Scalar;
  static constexpr int most_rounds = 24;
  Derivative<Out, In::dof> out{as_point<Out>(f(x)), {}};
  const Tangent<In> sizes = In::sizes(x);
  const Tangent<Out> output_sizes = Out::sizes(out.value);
  Tangent<Out> terms = output_sizes;  // the sizes of what each output is made of
  Tangent<Out> doubts = Tangent<Out>::Zero();

  for (int j = 0; j < In::dof; ++j) {
    const auto change = [&](T step) {
      return Out::minus(as_point<Out>(f(In::beside(x, Tangent<In>(step * Tangent<In>::Unit(j))))),
                        out.value);
    };
    Quotients<T> column[std::size_t{Out::dof}];
    T h = first_step<In>(sizes[j], deviations[j], j);
    const T shortest = greater(4 * epsilon<T> * sizes[j], smallest<T>);
    bool settled = false;
    for (int round = 0; round < most_rounds && h >= shortest && !settled; ++round) {
      h = exact_step(h, sizes[j]);
      const Tangent<Out> ahead = change(h);
      const Tangent<Out> behind = change(-h);
      settled = true;
      for (int i = 0; i < Out::dof; ++i) {
        column[i].add(ahead[i], behind[i], h, output_sizes[i]);
        // An output that is NaN may belong to a missing component. The others still count.
        settled = settled && (column[i].settled() || !is_finite(output_sizes[i]));
      }
      h /= Quotients<T>::shrink;
    }
    for (int i = 0; i < Out::dof; ++i) {
      out.jacobian(i, j) = column[i].value();
      doubts[i] = greater(doubts[i], column[i].doubt());
      terms[i] += magnitude(column[i].value()) * sizes[j];
    }
  }

  // Quotients that never settled saw either the rounding of those terms, or a jump.
  for (int i = 0; i < Out::dof; ++i) {
    if (doubts[i] == 0 || doubts[i] <= 64 * epsilon<T> * terms[i]) continue;
    for (int j = 0; j < In::dof; ++j) out.jacobian(i, j) = not_a_number<T>;
  }
  return out;
}

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
