// Independent readings, folded into at most one for each unknown that they look at.
#pragma once

#include <kalman/core/many_result.hpp>
#include <kalman/filters/estimate/error_state.hpp>
#include <kalman/kernels/information.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// A sum of logarithms that takes few of them.
template <class T>
class LogSum {
 public:
  void add(T number) {
    if (KALMAN_RARELY(number != last_)) {
      sum_ = total();
      last_ = number;
      count_ = 0;
    }
    ++count_;
  }
  T total() const { return sum_ + static_cast<T>(count_) * std::log(last_); }

 private:
  T sum_ = 0;
  T last_ = 1;
  std::int64_t count_ = 0;
};

// A reading's residual after an update, and the covariance A diag(d) A' of its new prediction.
template <class T, int M, int Unknowns>
struct Remainder {
  Scalars<T, 1, M> residual;
  Block<T, M, Unknowns> A{};
  Scalars<T, Unknowns> d;
};

// The unknowns are `Errors` independent ones of variance 1, and then the N entries of the state.
template <class T, int N, int Errors>
class Folded {
 public:
  Information<T, Errors + N, Errors> information;

  Folded() {
    if constexpr (Errors > 0) information.use(IndexSet<Errors + N>::below(Errors + N));
    for (int k = 0; k < Errors; ++k) {
      const int row = information.add(0, 1);
      for (int j = 0; j < Errors + N; ++j) information.h(row, j) = T(j == k);
    }
  }

  // With R = L D L', the rows of L^-1 [H y] are independent readings with the variances D.
  // `each_column(body)` calls body(k, j) for each column k of H, which is that of the unknown j.
  template <class Linearisation, class EachColumn>
  Status add(const Linearisation& linear, T noise_factor, const EachColumn& each_column) {
    static constexpr int m = Linearisation::Jacobian::rows;
    static constexpr int cols = Linearisation::Jacobian::cols;
    const Factor<T, m>& R = factor_of<T>(linear.noise);
    const auto y = forward_substitute(linear.residual, R.L);
    const auto H =
        forward_substitute(copy_as<Scalars<T, cols, m>>(transposed(linear.jacobian)), R.L);
    for (int i = 0; i < m; ++i) {
      if (KALMAN_RARELY(R.d(i) < smallest<T>)) return Status::singular;
      log_R_.add(R.d(i));
      const int row = information.add(y(0, i), 1 / (noise_factor * R.d(i)));
      each_column([&](int k, int j) { information.h(row, j) = H(k, i); });
    }
    return Status::ok;
  }

  Status finish() {
    information.fold();
    return require(is_finite(information.unexplained()), Status::not_finite);
  }

  // Calls body(h, y), until that answers other than `ok`, for each reading y = h step + noise of
  // variance 1 that says something of the state. `to_jacobian` makes h of a row's entries.
  template <class ToJacobian, class Body>
  Status each_row(const ToJacobian& to_jacobian, const Body& body) const {
    Status status = Status::ok;
    for (int row = Errors; row < information.rows() && status == Status::ok; ++row) {
      if (information.weight(row) == 0) continue;
      const T scale = std::sqrt(information.weight(row));
      const auto entry = [&](int, int j) { return scale * information.h(row, Errors + j); };
      status =
          body(to_jacobian(copy_as<Block<T, 1, N>>(view<1, N>(entry))), scale * information.y(row));
    }
    return status;
  }

  // Updates the error state by the readings, which were linearised at e, and sets their NIS and the
  // determinant of their S.
  template <class AnySolution, class ToJacobian>
  Status solve(AnySolution& solution, const Vector<T, N>& e, const ToJacobian& to_jacobian,
               ManyStatistics<T>& statistics) const {
    statistics.nis = information.unexplained();
    statistics.log_determinant = log_R_.total();
    for (int row = 0; row < Errors; ++row)
      statistics.log_determinant += std::log(greater(information.weight(row), smallest<T>));

    return each_row(to_jacobian, [&](const Block<T, 1, N>& h, T y) {
      // y = r(e) + h (e - the error state so far)
      for (int j = 0; j < N; ++j) y += h(0, j) * (e[j] - solution.error.x[j]);
      const LinearisedSensor<T, Block<T, 1, N>, Block<T, 1, 1>> linear{
          {{{y}}}, h, {{{1}}}, Status::ok};
      const auto result = solution.template absorb<UpdateResult<T, 1>>(linear, Gate());
      statistics.nis += result.nis();
      statistics.log_determinant += std::log(result.covariance()(0, 0));
      return result.status();
    });
  }

  // For the update that made this step from where the readings were linearised, and left this P.
  template <class Linearisation, class ToJacobian, int M = Linearisation::Jacobian::rows>
  Remainder<T, M, Errors + N> remainder(const Linearisation& linear, const Vector<T, N>& step,
                                        const Factor<T, N>& P,
                                        const ToJacobian& to_jacobian) const {
    Remainder<T, M, Errors + N> left{linear.residual, {}, {}};
    for (int u = 0; u < Errors; ++u) left.d(u) = 1 / information.weight(u);
    for (int j = 0; j < N; ++j) left.d(Errors + j) = P.d(j);
    for (int i = 0; i < M; ++i) {
      // The first rows of the fold give each error in terms of the later unknowns.
      T row[std::size_t{Errors + N}];
      for (int j = 0; j < Errors + N; ++j) row[j] = linear.jacobian(i, j);
      for (int u = 0; u < Errors; ++u) {
        const T share = left.A(i, u) = row[information.pivot(u)];
        for (int j = 0; j < Errors + N; ++j) row[j] -= share * information.h(u, j);
        left.residual(0, i) -= share * information.y(u);
      }
      const auto of_state = view<1, N>([&](int, int j) { return row[Errors + j]; });
      const Block<T, 1, N> h = to_jacobian(copy_as<Block<T, 1, N>>(of_state));
      for (int j = 0; j < N; ++j) {
        left.residual(0, i) -= h(0, j) * step[j];
        for (int k = j; k < N; ++k) left.A(i, Errors + j) += h(0, k) * P.L(k, j);
      }
    }
    return left;
  }

 private:
  LogSum<T> log_R_;
};

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
