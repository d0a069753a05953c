# The plug-in's logic, which needs nothing of OCUDU's.

# The folder above may be reached through a link in OCUDU's plugins/.
get_filename_component(here ${CMAKE_CURRENT_SOURCE_DIR} REALPATH)
get_filename_component(repository ${here}/../../.. ABSOLUTE)
if(NOT EXISTS ${repository}/proto/mrr/v1/scheduler.proto)
  message(FATAL_ERROR "The mrr-scheduler plug-in needs the rest of its repository. "
    "Link client/ocudu into plugins/ with ln -s, in place of copying it.")
endif()

find_package(Protobuf)
if(NOT Protobuf_FOUND OR NOT Protobuf_PROTOC_EXECUTABLE)
  message(FATAL_ERROR "The mrr-scheduler plug-in needs protobuf. On Debian: "
    "apt-get install libprotobuf-dev protobuf-compiler")
endif()

set(messages ${CMAKE_CURRENT_BINARY_DIR}/mrr/v1/scheduler.pb)
add_custom_command(
  OUTPUT ${messages}.cc ${messages}.h
  COMMAND protobuf::protoc --proto_path=${repository}/proto
          --cpp_out=lite:${CMAKE_CURRENT_BINARY_DIR} mrr/v1/scheduler.proto
  DEPENDS ${repository}/proto/mrr/v1/scheduler.proto
  VERBATIM)
# OCUDU makes every warning an error, and this code is protoc's.
set_source_files_properties(${messages}.cc PROPERTIES COMPILE_OPTIONS -w)

add_library(mrr_ocudu_core STATIC
  ledger.cc link.cc order.cc planner.cc settings.cc tally.cc
  ${messages}.cc ${repository}/client/c/mrr_socket.c)
target_compile_features(mrr_ocudu_core PUBLIC cxx_std_17)
target_include_directories(mrr_ocudu_core PUBLIC ${here}/.. ${repository}/client/c)
target_include_directories(mrr_ocudu_core SYSTEM PUBLIC ${CMAKE_CURRENT_BINARY_DIR})
target_link_libraries(mrr_ocudu_core PUBLIC protobuf::libprotobuf-lite)
