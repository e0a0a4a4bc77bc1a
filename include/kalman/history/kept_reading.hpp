// A reading with its options, as values, so that a Timeline can apply it again.
#pragma once

#include <kalman/filters/filter.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

template <class AnyFilter, class Sensor>
class KeptReading {
  using In = SpaceOf<AnyFilter>;
  using T = typename In::Scalar;
  using Out = ReadingSpace<In, TermsOf<Sensor>>;
  using Covariance = Matrix<T, Out::dof>;

 public:
  using Result = ResultOf<In, TermsOf<Sensor>>;

  template <class Given, class... Options>
  KeptReading(Status& status, const Given& z, const Options&... options)
      : z_(convert_point<Out, Role::reading>(z, status)),
        apply_(&apply_with<typename KindOf<Options>::type...>) {
    status = first_failure(status, check_options<In::dof>(options...));
    ((status = first_failure(status, keep(options))), ...);
  }

  Result apply(AnyFilter& filter, const Sensor& sensor) const {
    return apply_(filter, sensor, *this);
  }

 private:
  // Only the sets of options that a program uses are compiled.
  template <class... Kinds>
  static Result apply_with(AnyFilter& filter, const Sensor& sensor, const KeptReading& kept) {
    return filter.update(sensor, kept.z_, kept.template kept<Kinds>()...);
  }

  template <class Option>
  Status keep(const Option& option) {
    std::get<Option>(options_) = option;
    return Status::ok;
  }
  template <class Whole>
  Status keep(const Hold<Whole>& option) {
    std::get<Hold<>>(options_) = placed<In>(option);
    return Status::ok;
  }
  template <class Given>
  Status keep(const OwnNoise<Given>& option) {
    return convert<Role::covariance>(untrusted(option.R),
                                     std::get<OwnNoise<Covariance>>(options_).R);
  }

  template <class Kind>
  const auto& kept() const {
    return std::get<
        std::conditional_t<std::is_same_v<Kind, AnyOwnNoise>, OwnNoise<Covariance>, Kind>>(
        options_);
  }

  typename Out::Point z_;
  std::tuple<Gate, SkipMissing, Iterations, OwnNoise<Covariance>, Hold<>, Huber> options_{
      {}, {}, Iterations::at_most(1), {Covariance::Zero()}, {}, Huber(1)};
  Result (*apply_)(AnyFilter&, const Sensor&, const KeptReading&);
};

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
