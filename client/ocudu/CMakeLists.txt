# OCUDU's build reads this file once the folder is linked into its plugins/.

if(NOT TARGET ocudu_sched)
  message(FATAL_ERROR "Link this folder into OCUDU's plugins/, and build OCUDU. "
    "See docs/guides/ocudu.md.")
endif()

add_subdirectory(core)

# Objects, which a program links ahead of all its libraries.
add_library(mrr_ocudu OBJECT policy/direction.cc policy/policy.cc policy/views.cc)
target_include_directories(mrr_ocudu PRIVATE ${CMAKE_SOURCE_DIR})
target_link_libraries(mrr_ocudu PUBLIC mrr_ocudu_core ocudu_sched)

foreach(program gnb gnb_split_6 gnb_split_7_2 gnb_split_8 odu odu_split_6 odu_split_7_2 odu_split_8)
  if(TARGET ${program})
    target_link_libraries(${program} PRIVATE mrr_ocudu)
  endif()
endforeach()

add_executable(mrr_ocudu_bench EXCLUDE_FROM_ALL
  bench/cell.cc bench/channel.cc bench/loop.cc bench/main.cc bench/traffic.cc bench/ue.cc)
target_link_libraries(mrr_ocudu_bench PRIVATE mrr_ocudu sched_rrm ocudulog ocudu_support)
