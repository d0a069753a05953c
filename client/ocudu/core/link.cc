#include "link.h"

#include <cerrno>
#include <cstring>
#include <new>

namespace mrr {
namespace {

// A server that hangs would cost the gNB the whole wait in every slot. So after this many misses
// in a row, it is tried only once in as many slots.
constexpr uint32_t kPatienceSlots = 16;

std::string Explain(int error, const Settings& settings) {
  if (error == ETIMEDOUT) return "no reply within " + std::to_string(settings.wait_us) + " us";
  if (error == ENOENT || error == ECONNREFUSED) {
    return "no server at " + settings.socket + "; start mrr-server with that path as --socket";
  }
  return settings.socket + ": " + std::strerror(error);
}

}  // namespace

Link::Link(const Settings& settings, double slot_seconds, Log log)
    : settings_(settings),
      socket_(mrr_socket_open(settings.socket.c_str(), settings.busy_poll), mrr_socket_close),
      tally_(slot_seconds, std::move(log)) {
  if (!socket_) throw std::bad_alloc();  // the path's length was checked with the settings
}

const v1::DecideResponse* Link::Decide(v1::DecideRequest& request) {
  if (misses_in_a_row_ < kPatienceSlots || misses_in_a_row_ % kPatienceSlots == 0) {
    failure_ = Call(request);
  }
  if (!failure_.empty()) {
    ++misses_in_a_row_;
    ++unreported_misses_;
    tally_.CountMissed(request.slot(), failure_);
    return nullptr;
  }
  misses_in_a_row_ = 0;
  unreported_misses_ = 0;
  tally_.CountPlanned(request.slot());
  request.mutable_state()->Swap(reply_.mutable_state());
  return &reply_;
}

std::string Link::Call(v1::DecideRequest& request) {
  // The socket fills in the round trip. It cannot count the slots in which it was not called.
  request.mutable_caller()->set_missed_slots(unreported_misses_);
  request.SerializeToString(&request_bytes_);

  const uint8_t* reply = nullptr;
  size_t reply_bytes = 0;
  const int error = mrr_socket_call(socket_.get(), request_bytes_.data(), request_bytes_.size(),
                                    settings_.wait_us, &reply, &reply_bytes);
  // A server that is late still reads the request, and must not hear of those misses twice.
  if (error == ETIMEDOUT) unreported_misses_ = 0;

  if (error) return Explain(error, settings_);
  if (!reply_.ParseFromArray(reply, reply_bytes)) return Explain(EPROTO, settings_);
  if (reply_.has_error()) return "the server refused the request: " + reply_.error().message();
  if (reply_.ranking().empty() && !reply_.transport_blocks().empty()) {
    return "the reply has no ranking, which needs mrr-server 1.2 or later";
  }
  return "";
}

}  // namespace mrr
