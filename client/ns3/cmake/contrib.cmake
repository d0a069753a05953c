# As a module of ns-3, named after its folder. 5G-LENA is used if it is being built too.

set(mrr_with_nr FALSE)
if(nr IN_LIST ns3-all-enabled-modules)
  set(mrr_nr_source ${PROJECT_SOURCE_DIR}/contrib/nr)
  if(NOT EXISTS ${mrr_nr_source})
    set(mrr_nr_source ${PROJECT_SOURCE_DIR}/src/nr)
  endif()
  mrr_read_nr_version(${mrr_nr_source} mrr_nr_version)
  mrr_check_nr_version("${mrr_nr_version}" mrr_with_nr)
endif()
if(mrr_with_nr)
  list(APPEND mrr_sources ${mrr_nr_sources})
  list(APPEND mrr_headers ${mrr_nr_headers})
  list(APPEND ns3_modules ${libnr})
endif()

get_filename_component(mrr_module ${mrr_root} NAME)
include_directories(model)
include_directories(SYSTEM ${CMAKE_CURRENT_BINARY_DIR} ${MRR_GRPC_INCLUDE_DIRS})
build_lib(
  LIBNAME ${mrr_module}
  SOURCE_FILES ${mrr_sources}
  HEADER_FILES ${mrr_headers}
  LIBRARIES_TO_LINK ${ns3_modules} ${MRR_GRPC_LINK_LIBRARIES})
