// Waits that can be cut short.
#pragma once

#include <algorithm>
#include <chrono>
#include <functional>
#include <thread>

namespace beeopt {

// Says whether to give up. It is polled, since a signal handler can do no more than set a flag.
using Stop = std::function<bool()>;
inline bool never() { return false; }
inline constexpr double poll_seconds = 0.05;

inline double now() {
  return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
}

inline void sleep_for(double seconds, const Stop& stop) {
  for (const double end = now() + seconds; now() < end && !stop();) {
    std::this_thread::sleep_for(std::chrono::duration<double>(std::min(end - now(), poll_seconds)));
  }
}

}  // namespace beeopt
