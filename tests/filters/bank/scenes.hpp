// Trackers of (x, y, vx, vy) from readings of two components. Each is written twice: as the
// library's models in a bank, and as lines in long double with Jacobians by hand.
#pragma once

#include <functional>
#include <kalman/filters/bank.hpp>
#include <kalman/filters/extended.hpp>
#include <kalman/models/kinematic.hpp>
#include <kalman/models/range_bearing.hpp>
#include <memory>

#include "support/allocations.hpp"
#include "support/checks.hpp"

namespace test::bank {

using kalman::Status;
using kalman::Track;

inline constexpr double gate_probability = 0.99;

struct Linearised {
  Mat value, jacobian, noise;
};

/// A z of no rows is no reading, and an R of no rows is the sensor's.
struct Target {
  ReferenceFilter estimate;
  Mat z = {}, R = {};
  Status status = Status::ok;
  Mat nis = {};  ///< Of the candidates, before the step.
};
using Targets = std::vector<Target>;

struct Scene {
  std::string name;
  Real tolerance;
  bool per_axis;
  bool skipping;
  /// Puts the targets in a bank with vacant slots among them, scores two candidates, and steps.
  std::function<Targets(Targets, const Mat& candidates)> run;
  std::function<Linearised(const Mat&)> process, sensor;
  bool bearing = false;         ///< Whether the second component is an angle.
  bool noise_of_state = false;  ///< Whether Q is no covariance where y is negative.
};

template <class T, class Form, class Process, class Sensor, class... Options>
Scene scene_of(const char* name, const Process& process, const Sensor& sensor, Options... options) {
  const auto run = [=](Targets targets, const Mat& candidates) {
    kalman::FilterBank<T, 4, Form> bank;
    kalman::BankReadings<T, 2> scan;
    std::vector<Track> tracks, gone;
    for (const Target& target : targets) {
      const auto x = target.estimate.x.as<T, 4>();
      const auto P = target.estimate.P.as<T, 4, 4>();
      if (tracks.size() % 9 == 0) gone.push_back(bank.add(x, P));
      tracks.push_back(bank.add(x, P));
      if (target.R.rows() > 0) {
        REQUIRE(scan.set(tracks.back(), target.z.as<T, 2>(), target.R.as<T, 2, 2>()) == Status::ok);
      } else if (target.z.rows() > 0) {
        REQUIRE(scan.set(tracks.back(), target.z.as<T, 2>()) == Status::ok);
      }
    }
    for (const Track& track : gone) REQUIRE(bank.remove(track) == Status::ok);

    kalman::Matrix<T, Eigen::Dynamic> nis;
    REQUIRE(bank.score(sensor, candidates.as<T, 2, 2>(), nis) == Status::ok);
    const Mat scores = nis;
    for (const Track& track : gone) CHECK(scores(static_cast<int>(track.slot()), 1) == inf);

    const kalman::Gate gate = kalman::Gate::probability(gate_probability);
    const std::size_t before = allocations();
    const kalman::BankResult pass = bank.step(process, sensor, scan, gate, options...);
    const std::size_t made = allocations() - before;
    CHECK(made == 0);
    REQUIRE(pass.status() == Status::ok);
    std::size_t refused = 0;
    for (std::size_t k = 0; k < tracks.size(); ++k) {
      targets[k].estimate = {*bank.state(tracks[k]), *bank.covariance(tracks[k])};
      targets[k].status = bank.status(tracks[k]);
      targets[k].nis = scores.pick({static_cast<int>(tracks[k].slot())});
      refused += targets[k].status != Status::ok;
    }
    CHECK(pass.refused() == refused);
    return targets;
  };
  const bool per_axis = !std::is_same_v<Form, kalman::Joseph>;
  return {name, rounding<T>, per_axis, sizeof...(options) > 0, run, {}, {}};
}

// Boxes: the noise grows with y, as it does with a box's height.

inline const Mat coasting = kronecker({{1, 0.5}, {0, 1}}, identity(2));

inline Linearised box_motion(const Mat& x) {
  return {coasting * x, coasting, x(1) * kronecker({{0.125, 0.0625}, {0.0625, 0.25}}, identity(2))};
}

inline Linearised box_reading(const Mat& x, const std::vector<int>& read) {
  return {x.pick(read), identity(4).pick(read), diagonal({x(1) / 4, 0.5})};
}

template <class T>
auto box_process_noise() {
  return [unit = box_motion(column({0, 1, 0, 0})).noise.as<T, 4, 4>()](const auto& x) {
    return (x[1] * unit).eval();
  };
}

template <class T>
auto box_process() {
  return kalman::ConstantVelocity<T, 2>(T(0.5), kalman::piecewise_noise(T(1)))
      .with_noise(box_process_noise<T>());
}

template <class T>
kalman::Matrix<T, 2> box_noise(const kalman::Vector<T, 4>& x) {
  kalman::Matrix<T, 2> R;
  R(0, 1) = R(1, 0) = 0;
  R(0, 0) = x[1] / 4;
  R(1, 1) = T(0.5);
  return R;
}

// Radar: drag slows only what moves to the right, and the targets lie near a bearing of pi.

inline Linearised drag_motion(const Mat& x) {
  Linearised linear{coasting * x, coasting, 0.125 * identity(4)};
  if (x(2) > 0) {
    linear.value(2) -= x(2) * x(2) / 8;
    linear.jacobian(2, 2) -= x(2) / 4;
  }
  return linear;
}

inline Linearised radar_reading(const Mat& x) {
  const Real east = x(0) - 8, north = x(1) - 4, range = std::hypot(east, north);
  return {
      column({range, std::atan2(north, east)}),
      {{east / range, north / range, 0, 0}, {-north / range / range, east / range / range, 0, 0}},
      diagonal({0.5, 0.0625})};
}

inline auto drag_process() {
  const auto f = [](const auto& x) {
    auto next = x;
    next[0] += 0.5 * x[2];
    next[1] += 0.5 * x[3];
    if (x[2] > 0) next[2] -= x[2] * x[2] / 8.0;
    return next;
  };
  return kalman::make_process(f, (0.125 * identity(4)).as<double, 4, 4>());
}

inline kalman::RangeBearingSensor<double, 2> radar() {
  return kalman::RangeBearingSensor<double, 2>(diagonal({0.5, 0.0625}).as<double, 2, 2>(),
                                               kalman::vector(8.0, 4.0));
}

inline std::vector<Scene> make_scenes() {
  std::vector<Scene> scenes;
  const auto add_boxes = [&](Scene scene, const std::vector<int>& read) {
    scene.process = box_motion;
    scene.sensor = [read](const Mat& x) { return box_reading(x, read); };
    scene.noise_of_state = true;
    scenes.push_back(scene);
  };
  const auto unit = identity(2).as<float, 2, 2>();
  add_boxes(scene_of<float, kalman::PerAxis<2, kalman::Standard>>(
                "boxes per axis", box_process<float>(),
                kalman::StateSensor<float, 4, 1, 0>(unit).with_noise(box_noise<float>)),
            {1, 0});
  // A dense H in the axes' order goes through the lanes, and one in another order track by track.
  for (const std::vector<int>& read : {std::vector<int>{0, 1}, {1, 0}}) {
    const kalman::LinearSensor<double, 4, 2> sensor(identity(4).pick(read).as<double, 2, 4>(),
                                                    identity(2).as<double, 2, 2>());
    add_boxes(scene_of<double, kalman::PerAxis<2>>("dense boxes per axis", box_process<double>(),
                                                   sensor.with_noise(box_noise<double>),
                                                   kalman::skip_missing),
              read);
  }
  Scene scene =
      scene_of<double, kalman::Joseph>("radar", drag_process(), radar(), kalman::skip_missing);
  scene.process = drag_motion;
  scene.sensor = radar_reading;
  scene.bearing = true;
  scenes.push_back(scene);

  // The same process with its noise from the state, and the radar as a sensor on entries.
  const auto Q = box_process_noise<double>();
  scene.run = scene_of<double, kalman::Joseph>("", drag_process().with_noise(Q),
                                               radar().on(kalman::entries(0, 1)))
                  .run;
  scene.name = "radar on entries";
  scene.process = [](const Mat& x) {
    Linearised linear = drag_motion(x);
    linear.noise = box_motion(x).noise;
    return linear;
  };
  scene.skipping = false;
  scene.noise_of_state = true;
  scenes.push_back(scene);

  // Functions that keep the axes apart.
  const auto h = [](const auto& x) { return kalman::vector(x[1] * x[1] / 8.0, x[0]); };
  scene = scene_of<double, kalman::PerAxis<2>>("functions per axis", drag_process().with_noise(Q),
                                               kalman::make_sensor(h, box_noise<double>));
  scene.process = scenes.back().process;
  scene.sensor = [](const Mat& x) {
    return Linearised{column({x(1) * x(1) / 8, x(0)}),
                      {{0, x(1) / 4, 0, 0}, {1, 0, 0, 0}},
                      diagonal({x(1) / 4, 0.5})};
  };
  scene.noise_of_state = true;
  scenes.push_back(scene);
  return scenes;
}

inline std::vector<Scene>& scenes() {
  static std::vector<Scene> all = make_scenes();
  return all;
}

}  // namespace test::bank
