// The three ways to keep and correct a covariance. A filter takes one as its `Form`.
#pragma once

namespace kalman {

/// P = P - K H P. The fastest; it loses a digit for each tenfold fall in a variance.
struct Standard {};

/// P = (I - K H) P (I - K H)' + K R K'. The default: it stays accurate after a vague prior.
struct Joseph {};

/// P is kept as L D L' and never formed. It has no negative direction by construction, and works at
/// twice the digits where states or readings are almost perfectly correlated.
struct SquareRoot {};

}  // namespace kalman
