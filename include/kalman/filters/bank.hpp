// Many filters that share their models, stepped one per SIMD lane.
//
//   kalman::FilterBank<double, 4> bank;
//   kalman::Track track = bank.add(x0, P0);
//   kalman::BankReadings<double, 2> scan;
//   s = scan.set(track, z);
//   auto r = bank.step(motion, sensor, scan);  // predict and update, in one pass over memory
//
// Each track succeeds or is refused on its own. `add`, `remove` and `reserve` must not run beside
// any other call; passes over different BankParts may.
#pragma once

#include <kalman/filters/bank/score.hpp>
#include <kalman/models/function.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE {

/// A run-time number of linear or extended filters, in the Standard or Joseph form or a PerAxis of
/// one of them.
///
/// Under PerAxis, a matrix that couples two axes is an `invalid_argument` of the pass if it is a
/// linear model's own, and otherwise of the track. Updates stay in lanes for a StateSensor, for a
/// linear sensor whose pattern gives each row one axis, and for one whose rows read the axes in
/// turn. Any other sensor is applied track by track.
template <class T, int States, class Form = Joseph>
class FilterBank {
  static_assert(detail::check_limits<T, States>());
  static_assert(detail::check_form<Form, States>());
  static_assert(!std::is_same_v<typename detail::FormOf<Form>::Inner, SquareRoot>,
                "kalman: a bank's form is kalman::Standard or kalman::Joseph, or a PerAxis of one");
  using Slots = detail::Slots<T, States, Form>;
  using In = typename Slots::In;
  static constexpr std::size_t width = detail::group_size<T>;
  template <class Process>
  using IfProcess = std::enable_if_t<!std::is_same_v<Process, Track>, int>;

 public:
  /// Makes room for this many tracks.
  void reserve(std::size_t tracks) { slots_.reserve(tracks); }

  /// Starts a track. If x0 or P0 is not valid, the handle's status says why and nothing is added.
  template <class Initial, class Covariance>
  [[nodiscard]] Track add(const Initial& x0, const Covariance& P0) {
    const auto start = detail::make_estimate<typename Slots::Single>(x0, P0);
    Track track;
    auto& handle = handle_of(track);
    handle.status = start.status;
    if (start.status != Status::ok) return track;
    handle.slot = slots_.acquire();
    handle.generation = slots_.generation(handle.slot);
    slots_.write(handle.slot, detail::view(start.x), start.P);
    return track;
  }

  /// Ends a track. One that is not in the bank is an `invalid_argument`.
  Status remove(const Track& track) {
    if (!contains(track)) return Status::invalid_argument;
    slots_.release(handle_of(track).slot);
    return Status::ok;
  }

  /// Starts a track again from x and P, if they are valid.
  template <class Initial, class Covariance>
  Status reset(const Track& track, const Initial& x, const Covariance& P) {
    if (!contains(track)) return Status::invalid_argument;
    const auto start = detail::make_estimate<typename Slots::Single>(x, P);
    if (start.status == Status::ok) slots_.write(track.slot(), detail::view(start.x), start.P);
    return start.status;
  }

  /// Whether the track was added and not removed. A handle does not know its bank: it names the
  /// track in the same slot of a copy, or of any bank that has had the same adds and removes.
  bool contains(const Track& track) const {
    return track && track.slot() < slots() &&
           slots_.generation(track.slot()) == handle_of(track).generation;
  }

  /// The track in a slot, such as a row of `score`. For a vacant slot its status is not `ok`.
  Track track(std::size_t slot) const {
    Track found;
    if (slot < slots() && slots_.generation(slot) % 2 != 0) {
      handle_of(found) = {static_cast<std::uint32_t>(slot), slots_.generation(slot), Status::ok};
    }
    return found;
  }

  /// A track's estimate, or nothing if it is not in the bank.
  std::optional<Vector<T, States>> state(const Track& track) const {
    if (!contains(track)) return std::nullopt;
    return slots_.state(track.slot());
  }

  /// A track's covariance, or nothing if it is not in the bank.
  std::optional<Matrix<T, States>> covariance(const Track& track) const {
    if (!contains(track)) return std::nullopt;
    return slots_.covariance(track.slot());
  }

  /// The square roots of a track's variances, or nothing if it is not in the bank.
  std::optional<Vector<T, States>> standard_deviations(const Track& track) const {
    if (!contains(track)) return std::nullopt;
    return Vector<T, States>(covariance(track)->diagonal().cwiseSqrt());
  }

  /// How the last pass, or its own last step, went for a track. One that had no reading is `ok`.
  /// If a model threw, the tracks that were not stepped are as they were, and say `no_model`.
  Status status(const Track& track) const {
    if (!contains(track)) return Status::invalid_argument;
    return slots_.tags[track.slot() / width].outcomes[track.slot() % width];
  }

  /// The number of tracks.
  std::size_t size() const { return slots_.in_use; }

  /// The number of slots, in use or vacant. A pass takes time in proportion to it.
  std::size_t slots() const { return slots_.count; }

  /// The same, for programs in which Qt has made `slots` a macro.
  std::size_t slot_count() const { return slots(); }

  /// The bytes that the bank has allocated. A track takes its state and the packed triangle of P,
  /// or of each axis, plus a little over 3 bytes, and the bank grows in steps of 3%.
  std::size_t bytes() const {
    return slots_.groups.capacity() * sizeof(slots_.groups[0]) +
           slots_.tags.capacity() * sizeof(slots_.tags[0]);
  }

  /// Predicts every track.
  template <class Process, IfProcess<Process> = 0>
  BankResult predict(const Process& process, BankPart part = {}) {
    return detail::predict_all(slots_, terms(process), part);
  }

  /// The same with one control for all tracks, or with the argument of a function, such as dt.
  template <class Process, class Control, IfProcess<Process> = 0,
            std::enable_if_t<!std::is_same_v<Control, BankPart>, int> = 0>
  BankResult predict(const Process& process, const Control& u, BankPart part = {}) {
    return detail::predict_all(slots_, terms(process), part, u);
  }

  /// The same with two arguments of a function, such as u and dt. A lambda can capture more.
  template <class Process, class First, class Second, IfProcess<Process> = 0,
            std::enable_if_t<!std::is_same_v<Second, BankPart>, int> = 0>
  BankResult predict(const Process& process, const First& first, const Second& second,
                     BankPart part = {}) {
    return detail::predict_all(slots_, terms(process), part, first, second);
  }

  /// Updates every track that has a reading. The options are a Gate, `skip_missing` and a BankPart.
  /// A gate by probability counts the components that each track has left.
  template <class Sensor, int M, class... Options>
  BankResult update(const Sensor& sensor, const BankReadings<T, M>& readings,
                    const Options&... options) {
    return detail::update_all(slots_, Status::ok, detail::Absent(), terms(sensor),
                              scan_of(readings), options...);
  }

  /// `predict`, then `update`, in one pass. A track whose reading is refused is still predicted.
  template <class Process, class Sensor, int M, class... Options>
  BankResult step(const Process& process, const Sensor& sensor, const BankReadings<T, M>& readings,
                  const Options&... options) {
    return step_with(std::tie(), process, sensor, readings, options...);
  }

  /// The same with one control for all tracks, or with the argument of a function, such as dt.
  template <class Process, class Control, class Sensor, int M, class... Options>
  BankResult step(const Process& process, const Control& u, const Sensor& sensor,
                  const BankReadings<T, M>& readings, const Options&... options) {
    return step_with(std::tie(u), process, sensor, readings, options...);
  }

  /// The same with two arguments of a function, such as u and dt.
  template <class Process, class First, class Second, class Sensor, int M, class... Options>
  BankResult step(const Process& process, const First& first, const Second& second,
                  const Sensor& sensor, const BankReadings<T, M>& readings,
                  const Options&... options) {
    return step_with(std::tie(first, second), process, sensor, readings, options...);
  }

  /// Predicts one track, as ExtendedKalmanFilter::predict would.
  template <class Process, class... Args>
  Status predict(const Track& track, const Process& process, const Args&... args) {
    static_assert(detail::is_process<Process>,
                  "kalman: predict(track, ...) takes a process; make one of a function with "
                  "make_process(f, Q)");
    if (!contains(track)) return Status::invalid_argument;
    return slots_.step_alone(track.slot(), [&](auto& estimate) {
      return detail::predict_by(estimate, detail::ByJacobian(), terms_of(process), args...);
    });
  }

  /// Updates one track, as ExtendedKalmanFilter::update would, with any of its options.
  template <class Sensor, class Reading, class... Options,
            std::enable_if_t<detail::is_sensor<Sensor>, int> = 0>
  auto update(const Track& track, const Sensor& sensor, const Reading& z,
              const Options&... options) {
    detail::ResultOf<In, detail::TermsOf<Sensor>, Options...> result(Status::invalid_argument);
    if (!contains(track)) return result;
    static_cast<void>(slots_.step_alone(track.slot(), [&](auto& estimate) {
      result = detail::update_by(estimate, detail::ByJacobian(), terms_of(sensor), z, options...);
      return result.status();
    }));
    return result;
  }

  /// The statistics that `update` of one track would return, without applying the reading.
  template <class Sensor, class Reading, class... Options,
            std::enable_if_t<detail::is_sensor<Sensor>, int> = 0>
  auto score(const Track& track, const Sensor& sensor, const Reading& z,
             const Options&... options) const {
    using Result = detail::ResultOf<In, detail::TermsOf<Sensor>, Options...>;
    if (!contains(track)) return Result(Status::invalid_argument);
    const auto estimate = slots_.estimate(track.slot());
    return detail::fused([&] {
      return detail::update_by(estimate, detail::ByJacobian(), terms_of(sensor), z, options...);
    });
  }

  /// The NIS of each column of `candidates`, as a reading, against each track. `nis` is resized to
  /// `slots()` rows and a column per candidate. A vacant slot, or a pair that `update` would
  /// refuse, gets infinity.
  template <class Sensor, class Candidates>
  Status score(const Sensor& sensor, const Eigen::MatrixBase<Candidates>& candidates,
               Matrix<T, Eigen::Dynamic>& nis) const {
    using Out = detail::ReadingSpace<In, detail::TermsOf<Sensor>>;
    const Status status = detail::first_failure(
        detail::verdict_on_shared_sensor<In, Slots::axes, Out::dof>(terms(sensor)),
        detail::check_candidates<Out>(candidates.derived()));
    if (status != Status::ok) return status;
    nis.resize(static_cast<Eigen::Index>(slots()), candidates.cols());
    detail::with_entries(candidates.derived(),
                         [&](const auto& z) { detail::score_all(slots_, terms(sensor), z, nis); });
    return status;
  }

 private:
  template <class AnyModel>
  static const auto& terms(const AnyModel& model) {
    static_assert(detail::is_process<AnyModel> || detail::is_sensor<AnyModel>,
                  "kalman: a bank takes models; make one of a function with make_process(f, Q) or "
                  "make_sensor(h, R)");
    return terms_of(model);
  }

  template <class Arguments, class Process, class Sensor, int M, class... Options>
  BankResult step_with(const Arguments& arguments, const Process& process, const Sensor& sensor,
                       const BankReadings<T, M>& readings, const Options&... options) {
    const auto run = [&](Status status, const auto& predictor) {
      return detail::update_all<detail::TermsOf<Process>>(slots_, status, predictor, terms(sensor),
                                                          scan_of(readings), options...);
    };
    return std::apply(
        [&](const auto&... args) {
          return detail::with_predictor<Slots>(run, terms(process), args...);
        },
        arguments);
  }

  Slots slots_;
};

}  // namespace KALMAN_NAMESPACE

#include <kalman/core/restore_macros.hpp>
