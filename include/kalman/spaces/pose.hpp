// Poses, as states, parts of states or readings: Pose2, Pose3 and ExtendedPose.
//
//   auto drive = [](const auto& x, const kalman::Pose2<double>& moved) { return x * moved; };
//   auto sight = [&](const auto& x) { return x.inverse() * landmark; };  // in the body's frame
//
// A pose takes points from the body's frame to the world's. Its error is a small pose on the right,
// truth = estimate * exp(e), and its rows of P, Q and R are in the order of its members. So the
// rows of a position or velocity lie along the body's axes, not the world's. InWorld has the other
// side.
#pragma once

#include <kalman/spaces/pose2.hpp>
#include <kalman/spaces/pose3.hpp>

#include <kalman/core/hide_macros.hpp>

#include <kalman/core/restore_macros.hpp>
