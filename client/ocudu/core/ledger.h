#pragma once

#include <cstdint>
#include <unordered_map>
#include <vector>

#include "view.h"

namespace mrr {

// Keeps each queue's `sent_bytes`: the running total of payload that the gNB has taken from it,
// whichever policy chose the block. The server takes a rise in sent plus queued bytes for an
// arrival, so padding and the headers of segments must not be counted.
class Ledger {
 public:
  // Settles the grants since the UE was last seen against what its queues hold now.
  void Observe(const UeView& ue);

  // For a queue that has been observed.
  uint64_t SentBytes(uint32_t ue, uint32_t queue) const;

  // A downlink block says how much of it is for each queue.
  void RecordQueueGrant(uint32_t ue, uint32_t queue, uint32_t bytes);

  // An uplink block does not, so it is taken to be filled in the order of the queues.
  void RecordBlockGrant(uint32_t ue, uint32_t bytes);

  void Forget(uint32_t ue) { accounts_.erase(ue); }

 private:
  struct Account {
    uint32_t queue = 0;
    uint64_t sent_bytes = 0;
    uint32_t waiting_bytes = 0;  // when it was last seen, less the grants since
    uint32_t taken_bytes = 0;    // by those grants

    // Returns the part of a grant that the queue could fill.
    uint32_t Take(uint32_t bytes);
  };

  std::unordered_map<uint32_t, std::vector<Account>> accounts_;  // by UE, in its queues' order
};

}  // namespace mrr
