#pragma once

#include <cstdint>

namespace mrr {

// What one cell's scheduler has done in one direction. Each downlink slot, and each uplink slot
// with something to grant, counts in exactly one of the first four.
struct Counters {
  uint64_t served = 0;   // planned by the service
  uint64_t late = 0;     // planned locally: no reply within the timeout, or one still overdue
  uint64_t gone = 0;     // planned locally: no connection
  uint64_t refused = 0;  // planned locally: an error, or a plan that cannot be sent

  uint64_t degraded = 0;     // of `served`, those where the service ran out of time
  uint64_t connections = 0;  // streams that brought a reply; above one, it has reconnected
  uint64_t lostBlocks = 0;   // transport blocks that failed their last retransmission
  uint64_t corrections = 0;  // RLC UM reports that contradicted the adapter's view of a queue
};

}  // namespace mrr
