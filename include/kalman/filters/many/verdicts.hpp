// The verdict on each reading of `update_many`, for `leave_one_out` and `on_each`.
//
// After an update by all readings, one of them is left with a residual r of covariance
// M = R - H P H'. Had it been left out, its residual would have been R M^-1 r, with the covariance
// R M^-1 R, and so with the NIS r' M^-1 r. One update thus serves to judge them all.
#pragma once

#include <kalman/filters/many/gather.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// A reading's statistics, with this residual and this factor of its S.
template <class T, int M>
UpdateResult<T, M> result_of(const Scalars<T, 1, M>& residual, const Factor<T, M>& S,
                             const Presence<M>& present) {
  UpdateResult<T, M> result(Status::ok);
  auto& statistics = statistics_of(result);
  statistics.residual = to_eigen<T>(transposed(residual));
  statistics.covariance = to_eigen<T>(symmetric(multiplied_out(S)));
  for (int i = 0; i < M; ++i) statistics.pivots[i] = S.d(i);
  statistics.nis = squared_distance(residual, S);
  statistics.used = present;
  statistics.iterations = 1;
  statistics.converged = true;
  return is_finite(statistics.nis) ? result : UpdateResult<T, M>(Status::not_finite);
}

// The update by the readings that are not left out, each with its plain R.
template <class AnySource, bool Iterating>
class Fit {
  using In = typename AnySource::In;
  using T = typename In::Scalar;
  static constexpr int m = AnySource::m;
  using Result = UpdateResult<T, m>;
  using Estimated =
      Solution<typename AnySource::Prediction, FactoredCovariance<T, In::dof>, ManyResult<T>, 0>;

 public:
  KALMAN_NOINLINE Fit(AnySource& source, const Iterate<In>& at)
      : source_(source), at_(at), gathered_(source, at), solution_(source.prediction) {
    gathered_.solve(solution_);
  }

  // Where the readings are to be linearised: at the prediction, or where iterating ends.
  template <class... Options>
  static Iterate<In> final_iterate(AnySource& source, [[maybe_unused]] const Options&... options) {
    const typename In::Point& prediction = source.prediction.x;
    if constexpr (Iterating) {
      const auto linearise = [&](const Iterate<In>& at) {
        return Gathered<AnySource, true>(source, at);
      };
      const int bound = option<Iterations>(options...).bound();
      if (bound > 1) {
        const Tangent<In> e = gauss_newton(Estimated(source.prediction), linearise, bound).error.x;
        return {e, In::plus(prediction, e), In::plus(prediction, e), true};
      }
    }
    return Iterate<In>::at(prediction);
  }

  Status status() const {
    return solution_.result.status() == Status::gated ? Status::ok : solution_.result.status();
  }

  // A reading against all the others.
  Result judge(const typename AnySource::One& one, std::int64_t place) const {
    typename AnySource::Error error;
    const auto own = source_.linearise(terms_of(one.sensor), one.template checked<In>(), at_.x,
                                       at_.moved, error);
    if (own.status != Status::ok) return Result(own.status);
    const auto& linear = AnySource::in_all_unknowns(own, error);
    if (source_.left_out.has(place)) return predict(linear);

    const auto left = gathered_.remainder(linear, solution_.error);
    const Factor<T, m>& R = factor_of<T>(linear.noise);
    const auto whole_R = copy_as<Block<T, m, m>>(symmetric(multiplied_out(R)));
    const Factor<T, m> M = factor_of<T>(
        subtract_product<With>(whole_R, scale_columns(left.A, left.d), transposed(left.A)));

    // If the update rests on this reading alone, M has cancelled, and the update is made again
    // without it. That is so for about as many readings as there are states, at the most.
    T redundancy = 1;
    for (int i = 0; i < m; ++i) redundancy *= M.d(i) / R.d(i);
    if (redundancy < T(1) / 64) {
      source_.left_out.add(place);
      const Fit others(source_, at_);
      source_.left_out.remove_last();
      return others.status() == Status::ok ? others.predict(linear) : Result(others.status());
    }

    // With M = L D L' and U = R L'^-1, R M^-1 is U D^-1 L^-1.
    const auto U = forward_substitute(whole_R, M.L);
    const auto V = scale_columns(U, [&](int j) { return 1 / M.d(j); });
    const auto w = forward_substitute(left.residual, M.L);
    return result_of<T, m>(copy_as<Scalars<T, 1, m>>(product<With>(w, transposed(V))),
                           factor_of<T>(product<With>(V, transposed(U))), linear.present);
  }

 private:
  using With = Arithmetic<T>;

  // A reading that is not among those of this update.
  template <class Linearisation>
  Result predict(const Linearisation& linear) const {
    const auto left = gathered_.remainder(linear, solution_.error);
    return result_of<T, m>(left.residual, add_columns(factor_of<T>(linear.noise), left.A, left.d),
                           linear.present);
  }

  AnySource& source_;
  const Iterate<In> at_;
  Gathered<AnySource, Iterating> gathered_;
  Estimated solution_;
};

// Calls body(item, result, place) for each reading, as judged against all others that are kept.
template <bool Iterating, class AnySource, class Body, class... Options>
Status each_against_the_others(AnySource& source, const Body& body, const Options&... options) {
  using AnyFit = Fit<AnySource, Iterating>;
  source.weighs = false;
  const AnyFit fit(source, AnyFit::final_iterate(source, options...));
  const auto judge = [&](auto& item, const auto& one, std::int64_t place) {
    return body(item, fit.judge(one, place), place);
  };
  const Status status = fit.status() == Status::ok ? source.each(judge) : fit.status();
  source.weighs = true;
  return status;
}

// Leaves out the worst reading, until all the rest pass the gate. `gated` if that takes too many.
template <bool Iterating, class AnySource, class... Options>
Status leave_out_the_worst(AnySource& source, const Options&... options) {
  using T = typename AnySource::T;
  const Gate& gate = option<Gate>(options...);
  RememberingGate<T, AnySource::m> remembering(gate);
  while (true) {
    std::optional<std::int64_t> worst;
    T worst_nis = 0;
    int worst_dof = 0;
    const auto compare = [&](const auto&, const auto& result, std::int64_t place) {
      if (source.left_out.has(place)) return Status::ok;
      const T nis = result.nis();
      const int dof = result.dof();
      if (!result || remembering.admits(nis, dof)) return result.status();
      // Readings of unlike sizes are compared by how many times their limit they are.
      if (!worst ||
          (dof == worst_dof ? nis > worst_nis
                            : nis / gate.limit<T>(dof) > worst_nis / gate.limit<T>(worst_dof))) {
        worst = place;
        worst_nis = nis;
        worst_dof = dof;
      }
      return Status::ok;
    };
    const Status status = each_against_the_others<Iterating>(source, compare, options...);
    if (status != Status::ok || !worst) return status;
    if (source.left_out.count() == option<LeaveOneOut>(options...).most()) return Status::gated;
    source.left_out.add(*worst);
  }
}

// Tells `on_each` of every reading. If the update was `gated`, so is each.
template <bool Iterating, class AnySource, class... Options>
Status tell_verdicts(AnySource& source, Status outcome, const Options&... options) {
  using T = typename AnySource::T;
  const auto tell = [&](auto& item, UpdateResult<T, AnySource::m> result, bool used) {
    statistics_of(result).status = used ? outcome : Status::gated;
    option<Any<OnEach>>(options...)(item, std::as_const(result));
    return Status::ok;
  };
  if constexpr (has_option<LeaveOneOut, Options...>) {
    const auto told = [&](auto& item, const auto& result, std::int64_t place) {
      return tell(item, result, !source.left_out.has(place));
    };
    return each_against_the_others<Iterating>(source, told, options...);
  } else {
    const Gate gate = option_or(Gate(), options...);
    return source.each([&](auto& item, const auto& one, std::int64_t) {
      typename AnySource::Error error;
      const auto linear =
          source.linearise(terms_of(one.sensor), one.template checked<typename AnySource::In>(),
                           source.prediction.x, false, error);
      const auto result = result_of<T, AnySource::m>(
          linear.residual, residual_covariance(linear, source.P.factor()), linear.present);
      return tell(item, result, gate.admits(result.nis(), result.dof()));
    });
  }
}

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
