# What both kinds of build are made of.

set(mrr_sources
  model/cell/cell.cc
  model/cell/downlink.cc
  model/cell/messages.cc
  model/cell/qos.cc
  model/cell/rlc-queue.cc
  model/cell/slot-plan.cc
  model/link/grpc-stream.cc
  model/link/service-link.cc
  model/link/service.cc
  model/link/socket-stream.cc
  model/lte/harq.cc
  model/lte/lte-radio.cc
  model/mrr-ff-mac-scheduler.cc
  model/mrr-scheduler-base.cc)
set(mrr_headers model/mrr-counters.h model/mrr-ff-mac-scheduler.h model/mrr-scheduler-base.h)

# These need 5G-LENA.
set(mrr_nr_sources
  model/nr/nr-radio.cc
  model/nr/nr-uplink.cc
  model/nr/uplink-buffers.cc
  model/nr-mac-scheduler-tdma-mrr.cc)
set(mrr_nr_headers model/nr-mac-scheduler-tdma-mrr.h)

set(mrr_root ${CMAKE_CURRENT_SOURCE_DIR})
file(GLOB mrr_lte_scenario_sources ${mrr_root}/scenario/lte/*.cc)
file(GLOB mrr_xr_scenario_sources ${mrr_root}/scenario/xr/*.cc)

find_package(PkgConfig)
if(PKG_CONFIG_FOUND)
  pkg_check_modules(MRR_GRPC IMPORTED_TARGET GLOBAL grpc++ protobuf)
endif()
find_program(MRR_PROTOC protoc)
if(NOT MRR_GRPC_FOUND OR NOT MRR_PROTOC)
  message(FATAL_ERROR "The mrr-scheduler adapter needs pkg-config, gRPC and protobuf. On Debian: "
    "apt-get install pkg-config libgrpc++-dev libprotobuf-dev protobuf-compiler")
endif()

# scheduler.binpb is the compiled .proto, from `make proto`. With it this folder can stand alone.
set(mrr_generated ${CMAKE_CURRENT_BINARY_DIR}/mrr/v1/scheduler.pb)
add_custom_command(
  OUTPUT ${mrr_generated}.cc ${mrr_generated}.h
  COMMAND ${MRR_PROTOC} --descriptor_set_in=${mrr_root}/scheduler.binpb
          --cpp_out=${CMAKE_CURRENT_BINARY_DIR} mrr/v1/scheduler.proto
  DEPENDS scheduler.binpb
  VERBATIM)
list(APPEND mrr_sources ${mrr_generated}.cc)
