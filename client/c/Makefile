# Builds the example. On Debian it needs gcc, libprotobuf-c-dev and protobuf-c-compiler.
BUILD ?= ../../build/c
CFLAGS ?= -O2 -std=c99 -Wall -Wextra -Wpedantic
PROTO := ../../proto
MESSAGES := $(BUILD)/mrr/v1/scheduler.pb-c.c

# The generated header has unnamed unions, of which strict C99 warns unless it is a system header.
$(BUILD)/example: example.c mrr_socket.c mrr_socket.h $(MESSAGES)
	$(CC) $(CFLAGS) -isystem $(BUILD) $(filter %.c,$^) -lprotobuf-c -o $@

$(MESSAGES): $(PROTO)/mrr/v1/scheduler.proto
	mkdir -p $(@D)
	protoc-c -I$(PROTO) --c_out=$(BUILD) $<
