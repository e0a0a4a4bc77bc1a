// The ways to keep and correct a covariance. A filter takes one as its `Form`.
#pragma once

#include <kalman/core/config.hpp>

#include <kalman/core/hide_macros.hpp>

namespace kalman {

/// P = P - K H P. The fastest; it loses a digit for each tenfold fall in a variance.
struct Standard {};

/// P = (I - K H) P (I - K H)' + K R K'. The default: it stays accurate after a vague prior. A
/// reading too weak for that to matter gets the standard update.
struct Joseph {};

/// P is kept as L D L' and never formed. It has no negative direction by construction, and works at
/// twice the digits where states or readings are almost perfectly correlated.
struct SquareRoot {};

/// The states fall into `Axes` groups that never touch: entry i belongs to axis i % Axes, as in the
/// ready-made models. Each axis has a small covariance of its own in `Form`, and the axes step side
/// by side. A P0, F, Q, H or R that couples two axes is an `invalid_argument`.
/// SquareRoot and the unscented filter only check the axes, and keep one whole factor. Sigma points
/// always couple axes a little, so a function that they sample is not checked.
template <int Axes, class Form = Joseph>
struct PerAxis {};

}  // namespace kalman

#include <kalman/core/restore_macros.hpp>
