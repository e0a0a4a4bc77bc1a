// What a call answers. Anything but `ok` means that it changed nothing.
#pragma once

#include <iosfwd>
#include <kalman/core/config.hpp>

#include <kalman/core/hide_macros.hpp>

namespace kalman {

// clang-format off
/// The outcome of a step, or the verdict on a matrix or model.
enum class [[nodiscard]] Status : unsigned char {
  ok,                ///< The step was applied.
  gated,             ///< The reading lies outside the gate.
  not_finite,        ///< NaN or infinity came in, came out of a model, or would have gone out.
  not_a_covariance,  ///< A P, Q or R is asymmetric beyond rounding or has a negative direction.
  singular,          ///< The residual's covariance cannot be factorised, or a rank is in doubt.
  invalid_argument,  ///< A negative time step, a probability outside (0, 1), and the like.
  no_model,          ///< The call needs the filter's own model, and the filter has none.
};
// clang-format on

/// The same type, for programs in which Xlib has made `Status` a macro.
using StatusCode = Status;

/// A sentence that gives the cause and what to look at.
constexpr const char* to_string(Status status) {
  switch (status) {
    case Status::ok:
      return "ok: the step was applied.";
    case Status::gated:
      return "gated: the reading lies outside the gate; if this is frequent, Q or R is too small.";
    case Status::not_finite:
      return "not finite: NaN or infinity came in or would have gone out; look at the reading, the "
             "controls and the model, or pass skip_missing if NaN means absent.";
    case Status::not_a_covariance:
      return "not a covariance: a P, Q or R is asymmetric or has a negative direction; look at its "
             "diagonal and for correlations beyond 1.";
    case Status::singular:
      return "singular: the residual's covariance cannot be factorised; look for an exact reading "
             "of something already known exactly, or use the SquareRoot form; update_many and "
             "particles need an R that is definite, and keep_within an entry that can move. "
             "From observability: rounding leaves the rank open.";
    case Status::invalid_argument:
      return "invalid argument: look for a negative time step, one too long to integrate, a "
             "probability outside (0, 1), a "
             "wrong size, an entry out of range or named twice, a matrix that contradicts its "
             "pattern or couples axes, a removed track, or a time outside a timeline's reach.";
    case Status::no_model:
      return "no model: the filter owns no model for this call; give one to its constructor or to "
             "the call. In a bank, a model threw before this track was stepped.";
  }
  return "unknown status.";
}

/// Prints that sentence.
template <class Char, class Traits>
std::basic_ostream<Char, Traits>& operator<<(std::basic_ostream<Char, Traits>& out, Status status) {
  return out << to_string(status);
}

}  // namespace kalman

namespace KALMAN_NAMESPACE::detail {

template <class... Rest>
constexpr Status first_failure(Status first, Rest... rest) {
  if constexpr (sizeof...(rest) == 0) {
    return first;
  } else {
    return first != Status::ok ? first : first_failure(rest...);
  }
}

constexpr Status require(bool condition, Status otherwise) {
  return condition ? Status::ok : otherwise;
}

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
