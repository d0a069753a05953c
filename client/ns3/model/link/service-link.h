#pragma once

#include <cstdint>
#include <memory>
#include <string>

#include "stream.h"

namespace mrr {

// A stream of plans that never keeps its caller past a timeout, and mends itself. All its times are
// on the wall clock. It runs on the caller's thread and makes progress only inside `Decide`.
class ServiceLink {
 public:
  enum class Outcome { kAnswered, kLate, kGone };

  // `address` is HOST:PORT, or socket:PATH for the server's local socket.
  // Waits up to `patience` for the service, so that a run does not begin without it by chance.
  ServiceLink(std::string address, Duration patience);
  ~ServiceLink();

  // While an earlier reply is overdue or there is no stream, it returns without waiting.
  // It fills in the request's `caller`.
  Outcome Decide(v1::DecideRequest& request, Duration timeout);

  // The next request that is sent tells the service of it.
  void CountMissedSlot() { ++missedSlots_; }

  // The reply, after kAnswered.
  v1::DecideResponse& reply() { return reply_; }

  // What the last stream ended with, if anything.
  const std::string& failure() const { return failure_; }

  // Streams that have brought at least one reply.
  uint64_t connections() const { return connections_; }

 private:
  void Send(v1::DecideRequest& request);
  Outcome Abandon();

  std::string address_;
  std::unique_ptr<Stream> stream_;
  v1::DecideResponse reply_;
  std::string failure_;
  uint64_t connections_ = 0;
  bool answered_ = false;
  bool overdue_ = false;
  Clock::time_point reopenAt_;
  Clock::time_point sentAt_;
  Duration roundTrip_{0};     // of the last request; zero if it had no reply
  uint32_t missedSlots_ = 0;  // since the last request
};

}  // namespace mrr
