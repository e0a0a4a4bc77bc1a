// Opens each header: sets aside the macros of Arduino, termios, Windows, <complex.h>, Qt and Xlib
// that take ordinary names. restore_macros.hpp brings them back. Neither has an include guard.
#pragma push_macro("F")
#undef F
#pragma push_macro("B0")
#undef B0
#pragma push_macro("B1")
#undef B1
#pragma push_macro("PI")
#undef PI
#pragma push_macro("min")
#undef min
#pragma push_macro("max")
#undef max
#pragma push_macro("abs")
#undef abs
#pragma push_macro("round")
#undef round
#pragma push_macro("sq")
#undef sq
#pragma push_macro("radians")
#undef radians
#pragma push_macro("degrees")
#undef degrees
#pragma push_macro("bit")
#undef bit
#pragma push_macro("word")
#undef word
#pragma push_macro("near")
#undef near
#pragma push_macro("far")
#undef far
#pragma push_macro("small")
#undef small
#pragma push_macro("I")
#undef I
#pragma push_macro("slots")
#undef slots
#pragma push_macro("signals")
#undef signals
#pragma push_macro("emit")
#undef emit
#pragma push_macro("Status")
#undef Status
#pragma push_macro("None")
#undef None
#pragma push_macro("Success")
#undef Success
#pragma push_macro("Complex")
#undef Complex

// The language lets an inline namespace be reopened without the word, as KALMAN_NAMESPACE does.
#if defined(__clang__)
#pragma clang diagnostic push
#pragma clang diagnostic ignored "-Winline-namespace-reopened-noninline"
#endif
