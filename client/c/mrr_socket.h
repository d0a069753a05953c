// A client for `mrr-server --socket PATH`, for C99 or C++ on Linux. It needs only libc: copy this
// file and mrr_socket.c into your tree. It carries bytes, so use any protobuf library.

#ifndef MRR_SOCKET_H_
#define MRR_SOCKET_H_

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

// One cell's connection, for one thread at a time.
typedef struct mrr_socket mrr_socket;

// The server need not be running yet: each call connects if it has to. With `busy_poll` a call
// spins instead of sleeping; use that only with `mrr-server --busy-poll`, on another core.
// Returns NULL with errno set to ENAMETOOLONG or ENOMEM.
mrr_socket* mrr_socket_open(const char* path, bool busy_poll);

// Sends a serialized DecideRequest, and waits for its DecideResponse until `timeout_us` after the
// call began. Returns 0, and points `reply` at bytes that last until the next call. A request that
// the server refuses is answered too, so look at the reply's `error`.
//
// Otherwise it returns one of these, or another errno. Schedule that slot yourself and call again
// in the next: a late reply is never taken for a later request's.
//   ETIMEDOUT             no reply in time
//   ENOENT, ECONNREFUSED  no server: start `mrr-server --socket PATH`
//   EACCES                this user may not connect: see --socket-mode
//   ECONNRESET            the server went away, and a second try failed too
//   EPROTO                what answered is not an mrr-server
//
// It fills in the request's `caller`, for the server's metrics: the last call's round trip, and the
// calls that failed, timed out or were refused. A value that you set there yourself goes first.
//
// It raises no SIGPIPE, and allocates only for a reply above 64 KiB and above all before it.
int mrr_socket_call(mrr_socket* client, const void* request, size_t request_bytes,
                    uint32_t timeout_us, const uint8_t** reply, size_t* reply_bytes);

// Closes the connection and frees the client, which may be NULL.
void mrr_socket_close(mrr_socket* client);

#ifdef __cplusplus
}
#endif

#endif  // MRR_SOCKET_H_
