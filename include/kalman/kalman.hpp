// The whole library. For a shorter compile, include only the headers below that you use.
#pragma once

#include <kalman/core/version.hpp>
#include <kalman/filters/bank.hpp>
#include <kalman/filters/extended.hpp>
#include <kalman/filters/linear.hpp>
#include <kalman/filters/multiple_model.hpp>
#include <kalman/filters/particle.hpp>
#include <kalman/filters/unscented.hpp>
#include <kalman/history/smoother.hpp>
#include <kalman/history/timeline.hpp>
#include <kalman/models/check_jacobian.hpp>
#include <kalman/models/coordinated_turn.hpp>
#include <kalman/models/discretise.hpp>
#include <kalman/models/kinematic.hpp>
#include <kalman/models/planar_robot.hpp>
#include <kalman/models/range_bearing.hpp>
#include <kalman/spaces/in_world.hpp>
#include <kalman/spaces/pose.hpp>
#include <kalman/tuning/consistency.hpp>
#include <kalman/tuning/constant_gain.hpp>
#include <kalman/tuning/fit_noise.hpp>
#include <kalman/tuning/observability.hpp>
#include <kalman/tuning/online_noise.hpp>
#include <kalman/tuning/steady_state.hpp>
