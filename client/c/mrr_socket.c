#ifndef _GNU_SOURCE
#define _GNU_SOURCE  // for ppoll
#endif

#include "mrr_socket.h"

#include <errno.h>
#include <poll.h>
#include <sched.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <time.h>
#include <unistd.h>

enum { LENGTH_BYTES = 4, FIRST_CAPACITY = LENGTH_BYTES + (64 << 10), MAX_REPLY_BYTES = 256 << 20 };
// Protobuf's keys for DecideRequest.caller, its two fields, and DecideResponse.error.
enum { CALLER_KEY = 14 << 3 | 2, ROUND_TRIP_KEY = 1 << 3 | 1, MISSED_KEY = 2 << 3 };
enum { ERROR_KEY = 9 << 3 | 2 };
enum { MAX_REPORT_BYTES = 17 };  // three keys, a length, a double and a varint of 32 bits
static const int64_t NS_PER_SECOND = 1000000000;

struct mrr_socket {
  struct sockaddr_un address;
  bool busy_poll;
  int fd;             // -1 without a connection
  bool reply_is_due;  // a whole request has left, and its reply has not all come
  uint8_t* buffer;    // the reply, after its length
  size_t capacity;
  size_t received;
  double round_trip_seconds;  // of the last call, or zero if it had no plan
  uint32_t missed_slots;      // that no server has been told of
};

static int64_t now_ns(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return now.tv_sec * NS_PER_SECOND + now.tv_nsec;
}

static void disconnect(mrr_socket* client) {
  if (client->fd >= 0) close(client->fd);
  client->fd = -1;
  client->reply_is_due = false;
}

// A Unix socket connects or fails at once.
static int connect_now(mrr_socket* client) {
  client->fd = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
  if (client->fd < 0) return errno;
  const struct sockaddr* address = (const struct sockaddr*)&client->address;
  return connect(client->fd, address, sizeof client->address) == 0 ? 0 : errno;
}

// For a send or receive that has just failed. Returns 0 when it is worth trying again.
static int wait_to_retry(const mrr_socket* client, short event, int64_t deadline_ns) {
  if (errno != EAGAIN && errno != EINTR) return errno;
  const int64_t left_ns = deadline_ns - now_ns();
  if (left_ns <= 0) return ETIMEDOUT;
  if (client->busy_poll) {
    sched_yield();  // the server may be waiting for this very core
    return 0;
  }
  struct pollfd watched = {client->fd, event, 0};
  const struct timespec left = {left_ns / NS_PER_SECOND, left_ns % NS_PER_SECOND};
  return ppoll(&watched, 1, &left, NULL) >= 0 || errno == EINTR ? 0 : errno;
}

// Writes a DecideRequest that has only `caller`, and returns its size.
static size_t write_report(const mrr_socket* client, uint8_t* report) {
  if (client->round_trip_seconds <= 0 && !client->missed_slots) return 0;
  uint8_t* const fields = report + 2;
  uint8_t* next = fields;
  uint64_t double_bits;
  memcpy(&double_bits, &client->round_trip_seconds, sizeof double_bits);
  *next++ = ROUND_TRIP_KEY;
  for (size_t i = 0; i < sizeof double_bits; ++i) *next++ = (uint8_t)(double_bits >> 8 * i);
  *next++ = MISSED_KEY;
  uint32_t varint = client->missed_slots;
  for (; varint >= 0x80; varint >>= 7) *next++ = (uint8_t)(varint | 0x80);
  *next++ = (uint8_t)varint;
  report[0] = CALLER_KEY;
  report[1] = (uint8_t)(next - fields);
  return (size_t)(next - report);
}

// Joined messages merge, and the later one wins. So the report goes before the request.
static int send_request(mrr_socket* client, const void* request, size_t bytes,
                        int64_t deadline_ns) {
  uint8_t head[LENGTH_BYTES + MAX_REPORT_BYTES];
  const size_t report_bytes = write_report(client, head + LENGTH_BYTES);
  const size_t head_bytes = LENGTH_BYTES + report_bytes;
  for (int i = 0; i < LENGTH_BYTES; ++i) head[i] = (uint8_t)((report_bytes + bytes) >> 8 * i);
  for (size_t sent = 0; sent < head_bytes + bytes;) {
    const size_t of_head = sent < head_bytes ? sent : head_bytes;
    const size_t of_request = sent - of_head;
    struct iovec parts[] = {{head + of_head, head_bytes - of_head},
                            {(uint8_t*)request + of_request, bytes - of_request}};
    const struct msghdr message = {.msg_iov = parts, .msg_iovlen = 2};
    const ssize_t count = sendmsg(client->fd, &message, MSG_NOSIGNAL);
    const int error = count < 0 ? wait_to_retry(client, POLLOUT, deadline_ns) : 0;
    if (error) return error;
    if (count > 0) sent += (size_t)count;
  }
  return 0;
}

static int make_room(mrr_socket* client, size_t bytes) {
  if (bytes <= client->capacity) return 0;
  uint8_t* larger = realloc(client->buffer, bytes);
  if (!larger) return ENOMEM;
  client->buffer = larger;
  client->capacity = bytes;
  return 0;
}

// Goes on from what has been received, so it can also finish a reply that came late.
static int receive_reply(mrr_socket* client, int64_t deadline_ns) {
  for (;;) {
    int error = 0;
    if (client->received >= LENGTH_BYTES) {
      size_t bytes = 0;
      for (int i = 0; i < LENGTH_BYTES; ++i) bytes |= (size_t)client->buffer[i] << 8 * i;
      if (bytes > MAX_REPLY_BYTES || client->received > LENGTH_BYTES + bytes) return EPROTO;
      if (client->received == LENGTH_BYTES + bytes) return 0;
      if ((error = make_room(client, LENGTH_BYTES + bytes))) return error;
    }
    const size_t room = client->capacity - client->received;
    const ssize_t count = recv(client->fd, client->buffer + client->received, room, 0);
    if (count == 0) return ECONNRESET;
    if (count > 0) client->received += (size_t)count;
    if (count < 0 && (error = wait_to_retry(client, POLLIN, deadline_ns))) return error;
  }
}

static int exchange(mrr_socket* client, const void* request, size_t bytes, int64_t deadline_ns) {
  int error = client->fd < 0 ? connect_now(client) : 0;
  if (!error) error = send_request(client, request, bytes, deadline_ns);
  if (!error || error == EPIPE) {  // a server that hangs up on a request first says why
    client->received = 0;
    error = receive_reply(client, deadline_ns);
    client->reply_is_due = error == ETIMEDOUT;
  }
  if (error && !client->reply_is_due) disconnect(client);
  return error;
}

// Keeps what the next request will report. A refusal's reply has no field but `error`.
static void note_outcome(mrr_socket* client, int error, int64_t began_ns) {
  const bool has_fields = !error && client->received > LENGTH_BYTES;
  const bool is_refusal = has_fields && client->buffer[LENGTH_BYTES] == ERROR_KEY;
  const bool has_plan = !error && !is_refusal;
  // A server that is only late has the report, and must not count it twice.
  if (has_plan || client->reply_is_due) client->missed_slots = 0;
  if (!has_plan && client->missed_slots < UINT32_MAX) ++client->missed_slots;
  client->round_trip_seconds = has_plan ? (double)(now_ns() - began_ns) / (double)NS_PER_SECOND : 0;
}

mrr_socket* mrr_socket_open(const char* path, bool busy_poll) {
  mrr_socket client = {.address.sun_family = AF_UNIX, .busy_poll = busy_poll, .fd = -1};
  if (strlen(path) >= sizeof client.address.sun_path) {
    errno = ENAMETOOLONG;
    return NULL;
  }
  strcpy(client.address.sun_path, path);
  mrr_socket* opened = malloc(sizeof client);
  if (!opened || make_room(&client, FIRST_CAPACITY)) {
    free(opened);
    return NULL;
  }
  *opened = client;
  return opened;
}

int mrr_socket_call(mrr_socket* client, const void* request, size_t request_bytes,
                    uint32_t timeout_us, const uint8_t** reply, size_t* reply_bytes) {
  const int64_t began_ns = now_ns();
  const int64_t deadline_ns = began_ns + (int64_t)timeout_us * 1000;
  if (request_bytes > INT32_MAX) return EMSGSIZE;
  // A late reply that has come by now is passed over, which costs less than connecting again.
  // If it has not, this request must not queue up behind it.
  if (client->reply_is_due && receive_reply(client, 0)) disconnect(client);
  client->reply_is_due = false;

  int error = exchange(client, request, request_bytes, deadline_ns);
  // The server keeps nothing between calls, so its successor can be asked the same.
  if (error == ECONNRESET) error = exchange(client, request, request_bytes, deadline_ns);
  note_outcome(client, error, began_ns);
  if (error) return error;
  *reply = client->buffer + LENGTH_BYTES;
  *reply_bytes = client->received - LENGTH_BYTES;
  return 0;
}

void mrr_socket_close(mrr_socket* client) {
  if (!client) return;
  disconnect(client);
  free(client->buffer);
  free(client);
}
