#include "service-link.h"

namespace mrr {
namespace {

using namespace std::chrono_literals;

// A reply that is this long overdue is taken for a dead connection.
constexpr std::chrono::milliseconds kGiveUpAfter = 1s;

std::unique_ptr<Stream> Dial(const std::string& address) {
  const std::string local = "socket:";
  return address.rfind(local, 0) == 0 ? DialSocket(address.substr(local.size()))
                                      : DialGrpc(address);
}

}  // namespace

ServiceLink::ServiceLink(std::string address, Duration patience)
    : address_(std::move(address)), stream_(Dial(address_)) {
  stream_->Await(patience);
}

ServiceLink::~ServiceLink() { stream_.reset(); }  // a read may still point at reply_

ServiceLink::Outcome ServiceLink::Decide(v1::DecideRequest& request, Duration timeout) {
  if (!stream_) {
    if (Clock::now() < reopenAt_) return Outcome::kGone;
    stream_ = Dial(address_);
  }
  if (!stream_->Await(0ns)) {
    if (!overdue_) return Outcome::kGone;  // still dialling
    return Clock::now() < reopenAt_ ? Outcome::kLate : Abandon();
  }
  if (stream_->broken()) return Abandon();

  // An overdue reply that has come by now is for a slot that is over, and is overwritten here.
  if (overdue_) roundTrip_ = Clock::now() - sentAt_;
  Send(request);
  overdue_ = !stream_->Await(timeout);
  if (overdue_) {
    reopenAt_ = Clock::now() + kGiveUpAfter;
    return Outcome::kLate;
  }
  if (stream_->broken()) return Abandon();
  roundTrip_ = Clock::now() - sentAt_;
  connections_ += !answered_;
  answered_ = true;
  return Outcome::kAnswered;
}

void ServiceLink::Send(v1::DecideRequest& request) {
  v1::CallerReport& report = *request.mutable_caller();
  report.set_round_trip_seconds(std::chrono::duration<double>(roundTrip_).count());
  report.set_missed_slots(missedSlots_);
  roundTrip_ = 0ns;
  missedSlots_ = 0;
  sentAt_ = Clock::now();
  stream_->Exchange(request, &reply_);
}

ServiceLink::Outcome ServiceLink::Abandon() {
  failure_ = stream_->Finish();
  stream_.reset();
  answered_ = overdue_ = false;
  reopenAt_ = Clock::now() + kRetryPause;
  return Outcome::kGone;
}

}  // namespace mrr
