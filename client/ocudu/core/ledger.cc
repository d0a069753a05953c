#include "ledger.h"

#include <algorithm>

namespace mrr {
namespace {

// A grant that splits a packet leaves one more RLC header in the queue. The longest is that of an
// acknowledged-mode segment (TS 38.322, section 6.2.2.4).
constexpr uint32_t kSegmentHeaderBytes = 5;

template <typename Accounts>
auto Find(Accounts& accounts, uint32_t queue) {
  return std::find_if(accounts.begin(), accounts.end(),
                      [queue](const auto& account) { return account.queue == queue; });
}

}  // namespace

uint32_t Ledger::Account::Take(uint32_t bytes) {
  const uint32_t filled_bytes = std::min(bytes, waiting_bytes);
  waiting_bytes -= filled_bytes;
  taken_bytes += filled_bytes;
  return filled_bytes;
}

void Ledger::Observe(const UeView& ue) {
  std::vector<Account>& accounts = accounts_[ue.id];
  for (Account& account : accounts) {
    const auto is_its = [&](const QueueView& queue) { return queue.id == account.queue; };
    if (std::none_of(ue.queues.begin(), ue.queues.end(), is_its)) account.waiting_bytes = 0;
  }
  for (size_t place = 0; place < ue.queues.size(); ++place) {
    const QueueView& queue = ue.queues[place];
    if (Find(accounts, queue.id) == accounts.end()) accounts.push_back({queue.id});
    std::swap(accounts[place], *Find(accounts, queue.id));
    Account& account = accounts[place];

    const uint32_t waiting_bytes = queue.queued_bytes - queue.granted_bytes;
    const uint32_t grown_bytes = waiting_bytes - std::min(waiting_bytes, account.waiting_bytes);
    const uint32_t header_bytes = grown_bytes <= kSegmentHeaderBytes ? grown_bytes : 0;
    account.sent_bytes += account.taken_bytes - std::min(account.taken_bytes, header_bytes);
    account.taken_bytes = 0;
    account.waiting_bytes = waiting_bytes;
  }
}

uint64_t Ledger::SentBytes(uint32_t ue, uint32_t queue) const {
  return Find(accounts_.at(ue), queue)->sent_bytes;
}

void Ledger::RecordQueueGrant(uint32_t ue, uint32_t queue, uint32_t bytes) {
  std::vector<Account>& accounts = accounts_[ue];
  const auto account = Find(accounts, queue);
  if (account != accounts.end()) account->Take(bytes);
}

void Ledger::RecordBlockGrant(uint32_t ue, uint32_t bytes) {
  for (Account& account : accounts_[ue]) bytes -= account.Take(bytes);
}

}  // namespace mrr
