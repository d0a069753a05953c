// Between the adapter's view of the cell and the service's messages.
#pragma once

#include "mrr/v1/scheduler.pb.h"
#include "slot-plan.h"

namespace mrr {

struct SnapshotOptions {
  bool sendPackets = true;  // else every queue goes as a Bearer
  double deliveryDelayMs = 0;
};

// Empties the lists that describe one slot.
void ClearSnapshot(v1::DecideRequest& request);

// What a bearer says of itself, a queue of packets says through its flow.
v1::Flow& AddFlowOfPackets(uint16_t rnti, uint8_t queue, const Qos& qos, const Rates& rates,
                           v1::DecideRequest& request);

// `serial` is unique in its queue. The caller fills in the packet's times and sizes.
v1::Packet& AddPacket(uint16_t rnti, uint8_t queue, int64_t serial, v1::DecideRequest& request);

// Writes what holds for every slot into `request`.
void WriteBand(const Band& band, v1::DecideRequest& request);

// Writes the slot, the channel and the queues into `request`. On the request's clock the slot
// begins at `nowMs`, when it is decided, and deadlines come forward by the delivery delay.
void WriteSnapshot(const SlotPlan& plan, double nowMs, const SnapshotOptions& options,
                   v1::DecideRequest& request);

// Adds the reply's transport blocks to `plan`: all of them, or none if one cannot be sent.
bool ReadBlocks(const v1::DecideResponse& reply, SlotPlan& plan);

}  // namespace mrr
