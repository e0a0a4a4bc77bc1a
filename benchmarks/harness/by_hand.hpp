// The filter as one writes it by hand in Eigen, with no checks: the baseline.
#pragma once

#include <Eigen/Cholesky>
#include <Eigen/LU>

#include "harness/harness.hpp"

namespace bench {

enum class Products { plain, lazy };

template <Products products, class A, class B>
auto times(const A& a, const B& b) {
  if constexpr (products == Products::lazy) {
    return a.lazyProduct(b);
  } else {
    return a * b;
  }
}

// P = F P F' + Q
template <Products products, class Square>
inline void propagate(Square& P, const Square& F, const Square& Q) {
  Square FP;
  FP.noalias() = times<products>(F, P);
  P.noalias() = times<products>(FP, F.transpose()) + Q;
}

// Updates P, with inverse() and the short form or with ldlt() and Joseph's, and returns K y.
template <Products products, bool joseph, class T, int N, int M>
inline Eigen::Matrix<T, N, 1> correct(Eigen::Matrix<T, N, N>& P, const Eigen::Matrix<T, M, N>& H,
                                      const Eigen::Matrix<T, M, M>& R,
                                      const Eigen::Matrix<T, M, 1>& y) {
  const Eigen::Matrix<T, N, M> C = times<products>(P, H.transpose());
  const Eigen::Matrix<T, M, M> S = times<products>(H, C) + R;
  Eigen::Matrix<T, N, M> K;
  if constexpr (joseph) {
    const Eigen::Matrix<T, M, N> solved = S.ldlt().solve(C.transpose());
    K = solved.transpose();
    const Eigen::Matrix<T, N, N> A = Eigen::Matrix<T, N, N>::Identity() - times<products>(K, H);
    const Eigen::Matrix<T, N, M> KR = times<products>(K, R);
    propagate<products>(P, A, Eigen::Matrix<T, N, N>(times<products>(KR, K.transpose())));
  } else {
    const Eigen::Matrix<T, M, M> inverse = S.inverse();
    K.noalias() = times<products>(C, inverse);
    P.noalias() -= times<products>(K, C.transpose());
  }
  return times<products>(K, y);
}

template <class T, int N, int M, Products products, bool joseph = false>
struct ByHand {
  using Reading = Eigen::Matrix<T, M, 1>;
  struct Estimate {
    Eigen::Matrix<T, N, 1> x;
    Eigen::Matrix<T, N, N> P;
  };

  Eigen::Matrix<T, N, N> F, Q;
  Eigen::Matrix<T, M, N> H;
  Eigen::Matrix<T, M, M> R;
  Estimate own;

  explicit ByHand(const Problem& p)
      : F(fixed<decltype(F)>(p.F)),
        Q(fixed<decltype(Q)>(p.Q)),
        H(fixed<decltype(H)>(p.H)),
        R(fixed<decltype(R)>(p.R)),
        own{fixed<decltype(own.x)>(p.x0), fixed<decltype(own.P)>(p.P0)} {}

  template <Half half>
  void step(Estimate& e, const Reading& z) const {
    if constexpr (half != Half::update) {
      const Eigen::Matrix<T, N, 1> x = times<products>(F, e.x);
      e.x = x;
      propagate<products>(e.P, F, Q);
    }
    if constexpr (half != Half::predict) {
      e.x += correct<products, joseph>(e.P, H, R, Reading(z - times<products>(H, e.x)));
    }
  }

  template <Half half>
  void step(const Reading& z) {
    step<half>(own, z);
  }

  std::vector<double> estimate() const { return flatten(own.x, own.P); }
};

/// The filter with all of Eigen inlined into its step. Left to itself, GCC calls the products out
/// of line, and the more so the more else is in the file.
template <class Filter>
struct Inlined : Filter {
  using Filter::Filter;

  template <Half half>
  [[gnu::flatten]] void step(const typename Filter::Reading& z) {
    Filter::template step<half>(z);
  }
};

/// The same on a local copy of the estimate, which cannot alias the model.
template <class Filter>
struct OnLocals : Filter {
  using Filter::Filter;

  template <Half half>
  [[gnu::flatten]] void step(const typename Filter::Reading& z) {
    typename Filter::Estimate local = this->own;
    Filter::template step<half>(local, z);
    this->own = local;
  }
};

/// Registers the fastest way to write the filter under one name. Which it is depends on the size.
template <class T, int N, int M, bool joseph = false, Half half = Half::both>
void add_by_hand(const std::string& kind, const std::string& name, MakeProblem make) {
  // A predict is the same in both forms, and is compiled once.
  constexpr bool form = joseph && half != Half::predict;
  using Plain = ByHand<T, N, M, Products::plain, form>;
  using Lazy = ByHand<T, N, M, Products::lazy, form>;
  // The copy pays only at middling sizes, and each way takes seconds to compile.
  if constexpr (half == Half::both && N > 6 && N <= 16) {
    add_loop<N, M, half, Plain, Inlined<Lazy>, OnLocals<Lazy>>(kind, name, make);
  } else {
    add_loop<N, M, half, Plain, Inlined<Lazy>>(kind, name, make);
  }
}

}  // namespace bench
