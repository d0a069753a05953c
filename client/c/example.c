// A gNB's loop: CQI and buffer reports in, transport blocks out.
//
//   mrr-server --socket /tmp/mrr.sock &
//   make -C client/c && build/c/example /tmp/mrr.sock

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "mrr/v1/scheduler.pb-c.h"
#include "mrr_socket.h"

enum { SUBSCRIBERS = 3, RBS = 13, SLOTS = 1000, ARRIVING_BYTES = 200 };
enum { TIMEOUT_US = 5000000 };  // a real gNB gives a part of its slot

static uint32_t queued_bytes[SUBSCRIBERS];
static uint64_t taken_bytes[SUBSCRIBERS];  // running totals

// Returns the plan, or NULL after saying why there is none.
static Mrr__V1__DecideResponse* ask(mrr_socket* client, const Mrr__V1__DecideRequest* request) {
  uint8_t packed[mrr__v1__decide_request__get_packed_size(request)];
  const size_t packed_bytes = mrr__v1__decide_request__pack(request, packed);
  const uint8_t* reply;
  size_t reply_bytes;
  const int error = mrr_socket_call(client, packed, packed_bytes, TIMEOUT_US, &reply, &reply_bytes);
  if (error) {
    fprintf(stderr, "no reply: %s\n", strerror(error));
    const bool no_server = error == ENOENT || error == ECONNREFUSED;
    if (no_server) fputs("Start a server with `mrr-server --socket PATH`.\n", stderr);
    return NULL;
  }
  Mrr__V1__DecideResponse* plan = mrr__v1__decide_response__unpack(NULL, reply_bytes, reply);
  if (plan && !plan->error) return plan;
  fprintf(stderr, "no plan: %s\n", plan ? plan->error->message : "the reply is malformed");
  mrr__v1__decide_response__free_unpacked(plan, NULL);
  return NULL;
}

static Mrr__V1__DecideResponse* plan_slot(mrr_socket* client, uint64_t slot,
                                          Mrr__V1__State* state) {
  uint32_t rb_sizes[RBS] = {4, 4, 4, 4, 4, 4, 4, 4, 4, 4, 4, 4, 3};  // 20 MHz at 30 kHz
  Mrr__V1__Cell cell = MRR__V1__CELL__INIT;
  cell.n_rb_sizes = RBS;
  cell.rb_sizes = rb_sizes;
  cell.nr_mcs_table = 1;
  Mrr__V1__Policy policy = MRR__V1__POLICY__INIT;
  policy.name = "mrr-priced";

  uint32_t cqi[SUBSCRIBERS] = {15, 11, 7};
  Mrr__V1__Subscriber subscribers[SUBSCRIBERS], *subscriber_list[SUBSCRIBERS];
  Mrr__V1__Bearer bearers[SUBSCRIBERS], *bearer_list[SUBSCRIBERS];
  for (int id = 0; id < SUBSCRIBERS; ++id) {
    mrr__v1__subscriber__init(subscriber_list[id] = &subscribers[id]);
    subscribers[id].id = id;
    subscribers[id].n_cqi = 1;  // wideband
    subscribers[id].cqi = &cqi[id];
    mrr__v1__bearer__init(bearer_list[id] = &bearers[id]);
    bearers[id].subscriber = id;
    bearers[id].queued_bytes = queued_bytes[id];
    bearers[id].five_qi = 7;
    bearers[id].optional_sent_bytes_case = MRR__V1__BEARER__OPTIONAL_SENT_BYTES_SENT_BYTES;
    bearers[id].sent_bytes = taken_bytes[id];
  }

  Mrr__V1__DecideRequest request = MRR__V1__DECIDE_REQUEST__INIT;
  request.slot = slot;
  request.slot_seconds = 0.0005;
  request.cell = &cell;
  request.policy = &policy;
  request.state = state;
  request.n_subscribers = request.n_bearers = SUBSCRIBERS;
  request.subscribers = subscriber_list;
  request.bearers = bearer_list;
  return ask(client, &request);
}

// A gNB would make each block's DCI here, from its `dci_rbg_bitmap`, `mcs` and `layers`.
static uint64_t transmit(const Mrr__V1__DecideResponse* plan) {
  uint64_t sent_bytes = 0;
  for (size_t i = 0; i < plan->n_transport_blocks; ++i) {
    const Mrr__V1__TransportBlock* block = plan->transport_blocks[i];
    for (size_t q = 0; q < block->n_queues; ++q) {
      queued_bytes[block->subscriber] -= (uint32_t)block->queues[q]->payload_bytes;
      taken_bytes[block->subscriber] += block->queues[q]->payload_bytes;
      sent_bytes += block->queues[q]->payload_bytes;
    }
  }
  return sent_bytes;
}

int main(int argc, char** argv) {
  mrr_socket* client = argc == 2 ? mrr_socket_open(argv[1], false) : NULL;
  if (!client) {
    fputs("usage: example SOCKET_PATH\n", stderr);
    return 2;
  }
  Mrr__V1__DecideResponse* last = NULL;
  uint64_t slot, sent_bytes = 0;
  for (slot = 0; slot < SLOTS; ++slot) {
    for (int id = 0; id < SUBSCRIBERS; ++id) queued_bytes[id] += ARRIVING_BYTES;
    Mrr__V1__DecideResponse* plan = plan_slot(client, slot, last ? last->state : NULL);
    if (!plan) break;  // a gNB would use its own scheduler for this slot, and go on
    sent_bytes += transmit(plan);
    mrr__v1__decide_response__free_unpacked(last, NULL);
    last = plan;
  }
  printf("%" PRIu64 " bytes sent in %" PRIu64 " slots\n", sent_bytes, slot);
  mrr__v1__decide_response__free_unpacked(last, NULL);
  mrr_socket_close(client);
  return slot == SLOTS ? 0 : 1;
}
