// Many linear filters that share their models, stepped one per SIMD lane.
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

#include <kalman/core/options.hpp>
#include <kalman/filters/bank_slots.hpp>

namespace kalman {

/// A run-time number of linear filters, in the Standard or Joseph form.
template <class T, int States, class Form = Joseph>
class FilterBank {
  static_assert(detail::check_limits<T, States>());
  static_assert(std::is_same_v<Form, Standard> || std::is_same_v<Form, Joseph>,
                "kalman: a bank's form is kalman::Standard or kalman::Joseph");
  using Group = detail::Group<T, States>;
  using Tags = detail::GroupTags<T>;
  static constexpr std::size_t width = detail::group_size<T>;

 public:
  /// Makes room for this many tracks.
  void reserve(std::size_t tracks) { slots_.reserve(tracks); }

  /// Starts a track. If x0 or P0 is not valid, the handle's status says why and nothing is added.
  template <class Initial, class Covariance>
  [[nodiscard]] Track add(const Initial& x0, const Covariance& P0) {
    Track track;
    auto& handle = detail::Access::parts(track);
    handle.status = with_valid(x0, P0, [&](const auto& x, const auto& P) {
      handle.slot = slots_.take();
      handle.generation = slots_.generation(handle.slot);
      slots_.write(handle.slot, x, P);
    });
    return track;
  }

  /// Ends a track. One that is not in the bank is an `invalid_argument`.
  Status remove(const Track& track) {
    if (!contains(track)) return Status::invalid_argument;
    slots_.release(detail::Access::parts(track).slot);
    return Status::ok;
  }

  /// Starts a track again from x and P, if they are valid.
  template <class Initial, class Covariance>
  Status reset(const Track& track, const Initial& x, const Covariance& P) {
    if (!contains(track)) return Status::invalid_argument;
    return with_valid(x, P, [&](const auto& state, const auto& lower) {
      slots_.write(track.slot(), state, lower);
    });
  }

  /// Whether the track was added to this bank and not removed.
  bool contains(const Track& track) const {
    return track && track.slot() < slots() &&
           slots_.generation(track.slot()) == detail::Access::parts(track).generation;
  }

  /// The track in a slot, such as a row of `score`. For a vacant slot its status is not `ok`.
  Track track(std::size_t slot) const {
    Track found;
    if (slot < slots() && slots_.generation(slot) % 2 != 0) {
      detail::Access::parts(found) = {static_cast<std::uint32_t>(slot), slots_.generation(slot),
                                      Status::ok};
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

  /// How the last pass went for a track. One that had no reading is `ok`.
  Status status(const Track& track) const {
    if (!contains(track)) return Status::invalid_argument;
    return slots_.tags[track.slot() / width].outcomes[track.slot() % width];
  }

  /// The number of tracks.
  std::size_t size() const { return slots_.in_use; }

  /// The number of slots, in use or vacant. A pass takes time in proportion to it.
  std::size_t slots() const { return slots_.count; }

  /// The bytes that the bank has allocated.
  std::size_t bytes() const {
    return slots_.groups.capacity() * sizeof(Group) + slots_.tags.capacity() * sizeof(Tags);
  }

  /// Predicts every track by a linear process.
  template <class Process>
  BankResult predict(const Process& process, BankPart part = {}) {
    return predict_all(process, part);
  }

  /// The same, with one control for all tracks.
  template <class Process, class Control, std::enable_if_t<detail::is_numeric<Control>, int> = 0>
  BankResult predict(const Process& process, const Control& u, BankPart part = {}) {
    return predict_all(process, part, u);
  }

  /// Updates every track that has a reading. The options are a Gate and a BankPart.
  template <class Sensor, int M, class... Options>
  BankResult update(const Sensor& sensor, const BankReadings<T, M>& readings,
                    const Options&... options) {
    const auto copy = [](Group& to, const Group& from, unsigned, detail::Refusals&) { to = from; };
    return update_after(Status::ok, copy, sensor, readings, options...);
  }

  /// `predict`, then `update`, in one pass. A track whose reading is refused is still predicted.
  template <class Process, class Sensor, int M, class... Options>
  BankResult step(const Process& process, const Sensor& sensor, const BankReadings<T, M>& readings,
                  const Options&... options) {
    const auto model = parts_of(process);
    const auto predict =
        [&](Group& to, const Group& from, unsigned lanes, detail::Refusals& refusals)
            KALMAN_LAMBDA { to.predict(from, lanes, refusals, model); };
    return update_after(model.status, predict, sensor, readings, options...);
  }

  /// The NIS of each column of `candidates`, as a reading, against each track. `nis` is resized to
  /// `slots()` rows and a column per candidate. A vacant slot, or a pair that `update` would
  /// refuse, gets infinity.
  template <class Sensor, class Candidates>
  Status score(const Sensor& sensor, const Eigen::MatrixBase<Candidates>& candidates,
               Matrix<T, Eigen::Dynamic>& nis) const {
    static_assert(
        detail::check_scalar<T, typename Candidates::Scalar>() &&
        detail::check_size<detail::Role::reading,
                           detail::may_be(Candidates::RowsAtCompileTime, Sensor::measurements)>());
    const auto model = parts_of(sensor);
    if (model.status != Status::ok) return model.status;
    if (candidates.rows() != Sensor::measurements) return Status::invalid_argument;
    const auto& z = candidates.eval();
    nis.resize(static_cast<Eigen::Index>(slots()), z.cols());
    for (std::size_t g = 0; g < slots_.groups.size(); ++g) {
      const std::size_t count = detail::lesser(width, slots() - g * width);
      const auto store = [&](Eigen::Index k, const auto& lanes) KALMAN_LAMBDA {
        T* const out = &nis(static_cast<Eigen::Index>(g * width), k);
        if (count == width) {
          std::memcpy(out, &lanes, sizeof lanes);
        } else {
          for (std::size_t i = 0; i < count; ++i) out[i] = detail::lane(lanes, static_cast<int>(i));
        }
      };
      slots_.groups[g].score(slots_.tags[g].live, model, z, store);
    }
    return Status::ok;
  }

 private:
  template <class Model>
  static const auto& parts_of(const Model& model) {
    static_assert(detail::is_linear_process<Model> || detail::is_linear_sensor<Model>,
                  "kalman: a bank takes only linear models");
    static_assert(detail::check_model<T, States, Model>());
    return detail::Access::parts(model);
  }

  template <class Initial, class Covariance, class Then>
  static Status with_valid(const Initial& x0, const Covariance& P0, const Then& then) {
    Vector<T, States> x;
    const auto P = detail::make_noise<T, States>(P0);
    const Status status =
        detail::first_failure(detail::take_finite<detail::Role::state>(x0, x), P.status);
    if (status == Status::ok) then(detail::view(x), P.matrix);
    return status;
  }

  // Calls step(g, live lanes, refusals) for each group of the part, and records the outcomes.
  template <class Step>
  KALMAN_INLINE BankResult pass(Status status, BankPart part, const Step& step) {
    if (part.index < 0 || part.index >= part.count)
      status = detail::first_failure(status, Status::invalid_argument);
    if (status != Status::ok) return BankResult(status);
    const auto start = [&](int index) {
      return slots_.groups.size() * static_cast<std::size_t>(index) /
             static_cast<std::size_t>(part.count);
    };
    Group* const groups = slots_.groups.data();
    Tags* const tags = slots_.tags.data();
    std::size_t refused = 0;
    for (std::size_t g = start(part.index), end = start(part.index + 1); g < end; ++g) {
      if (tags[g].live == 0) continue;
      detail::Refusals refusals;
      step(g, groups[g], unsigned{tags[g].live}, refusals);
      tags[g].outcomes = {};
      if (KALMAN_RARELY(refusals.any())) {
        for (unsigned lane = 0; lane < width; ++lane) {
          tags[g].outcomes[lane] = refusals.of(lane);
          refused += refusals.any() >> lane & 1U;
        }
      }
    }
    return BankResult(Status::ok, refused);
  }

  template <class Process, class... Control>
  BankResult predict_all(const Process& process, BankPart part, const Control&... given) {
    const auto model = parts_of(process);
    Status status = model.status;
    const auto u = detail::take_control<Process>(status, given...);
    status =
        detail::first_failure(status, detail::require(detail::all_finite(u), Status::not_finite));
    return pass(
        status, part,
        [&](std::size_t, Group& group, unsigned lanes, detail::Refusals& refusals) KALMAN_LAMBDA {
          const Group before = group;
          group.predict(before, lanes, refusals, model, (void(given), detail::view(u))...);
        });
  }

  template <class First, class Sensor, int M, class... Options>
  BankResult update_after(Status status, const First& first, const Sensor& sensor,
                          const BankReadings<T, M>& readings, const Options&... options) {
    static_assert(detail::check_size<detail::Role::reading, M == Sensor::measurements>());
    static_assert(detail::has_option<Gate, Options...> + detail::has_option<BankPart, Options...> ==
                      sizeof...(Options),
                  "kalman: the options of a bank's update are a Gate and a BankPart, each once");
    const auto model = parts_of(sensor);
    const Gate gate = detail::option_or(Gate(), options...);
    const T limit =
        detail::has_option<Gate, Options...> ? gate.limit<T>(M) : (std::numeric_limits<T>::max)();
    const auto* const values = detail::Access::parts(readings).groups.data();
    const auto* const given = detail::Access::parts(readings).tags.data();
    const std::size_t given_groups = detail::Access::parts(readings).tags.size();
    const Tags* const tags = slots_.tags.data();

    const auto step = [&](std::size_t g, Group& group, unsigned lanes,
                          detail::Refusals& refusals) KALMAN_LAMBDA {
      Group before;
      first(before, group, lanes, refusals);
      lanes &= g < given_groups ? given[g].present & ~refusals.any() : 0;
      if (lanes == 0) return void(group = before);
      // A reading that was meant for a slot's former track is no reading.
      if (KALMAN_RARELY(std::memcmp(&given[g].generations, &tags[g].generations,
                                    sizeof tags[g].generations) != 0)) {
        for (unsigned i = 0; i < width; ++i)
          lanes &= ~(unsigned{given[g].generations[i] != tags[g].generations[i]} << i);
      }
      const auto z = [&](int j) KALMAN_LAMBDA { return values[g].z[j]; };
      group.template update<Form>(before, lanes, refusals, model, z, limit);
    };
    return pass(detail::first_failure(status, model.status, gate.status()),
                detail::option_or(BankPart(), options...), step);
  }

  detail::Slots<T, States> slots_;
};

}  // namespace kalman
