// The probabilities of modes, kept as logarithms, so that one can be all but ruled out and come
// back.
#pragma once

#include <kalman/core/arguments.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// Not minus infinity, which -ffast-math cannot be trusted with.
template <class T>
inline constexpr T log_of_zero = std::numeric_limits<T>::lowest() / 8;

// Sets `logs` from a user's matrix or vector of probabilities. Each row, or the vector, sums to 1.
template <class Given, class T, int Rows, int Cols>
Status convert_probabilities(const Given& given, Matrix<T, Rows, Cols>& logs) {
  Status status = convert_finite<Role::matrix>(given, logs);
  const auto to_logs = [&](auto&& row) {
    const T sum = row.sum();
    status =
        first_failure(status, require(row.minCoeff() >= 0 && magnitude(sum - 1) <= root_epsilon<T>,
                                      Status::invalid_argument));
    for (int i = 0; i < Rows; ++i) {
      const T probability = status == Status::ok ? row[i] / sum : T(1) / Rows;
      row[i] = probability > 0 ? std::log(probability) : log_of_zero<T>;
    }
  };
  if constexpr (Cols == 1) {
    to_logs(logs);
  } else {
    for (int i = 0; i < Rows; ++i) to_logs(logs.row(i));
  }
  return status;
}

// Scales weights, given as logarithms, to sum to 1. Returns the logarithm of their former sum.
template <class T, int Size>
T normalise_logs(Vector<T, Size>& logs) {
  const T top = logs.maxCoeff();
  T sum = 0;
  for (int i = 0; i < Size; ++i) sum += std::exp(logs[i] - top);
  for (int i = 0; i < Size; ++i) logs[i] = logs[i] - top - std::log(sum);
  return top + std::log(sum);
}

// Bayes' rule. Returns the logarithm of the reading's density under the mixture. Only the
// differences between the modes' likelihoods meet the probabilities, or after a gross outlier
// those would be lost in the rounding.
template <class T, int Size>
T weigh_modes(Vector<T, Size>& logs, const Vector<T, Size>& log_likelihoods) {
  T best = std::numeric_limits<T>::lowest();
  for (int i = 0; i < Size; ++i)
    best = logs[i] > log_of_zero<T> ? greater(best, log_likelihoods[i]) : best;
  for (int i = 0; i < Size; ++i) {
    if (logs[i] > log_of_zero<T>)
      logs[i] = greater(logs[i] + (log_likelihoods[i] - best), log_of_zero<T> / 2);
  }
  return best + normalise_logs(logs);
}

// A sum that keeps what each addition rounds away (Kahan), as a long run in float needs.
template <class T>
class CompensatedSum {
 public:
  void add(T term) {
    const T corrected = term - lost_;
    const T sum = opaque(sum_ + corrected);
    lost_ = is_finite(sum) ? opaque(sum - sum_) - corrected : 0;
    sum_ = sum;
  }
  T value() const { return sum_; }

 private:
  T sum_ = 0;
  T lost_ = 0;
};

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
