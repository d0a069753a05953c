# Against an ns-3 that is already built: a distribution's, a source tree's build/, or PyPI's.

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE)
  # Quick to build. A run spends its time in ns-3's libraries.
  add_compile_options(-O1 -DNDEBUG)
endif()

# Adds a module's library to ns3_libraries, from beside its headers. Its file may be
# libns3-lte.so or libns3.44-lte-default.so.
function(use_ns3_module module include)
  foreach(folder lib lib64 lib/${CMAKE_LIBRARY_ARCHITECTURE})
    file(GLOB files ${include}/../${folder}/libns3*${CMAKE_SHARED_LIBRARY_SUFFIX})
    list(FILTER files INCLUDE REGEX
      "/libns3([.0-9]*|-dev)-${module}(-(debug|default|optimized|release))?\\.[a-z]+$")
    if(files)
      list(GET files 0 library)
      set(ns3_libraries ${ns3_libraries} ${library} PARENT_SCOPE)
      return()
    endif()
  endforeach()
  message(FATAL_ERROR "ns-3's ${module} module is not built beside ${include}.")
endfunction()

find_path(NS3_INCLUDE ns3/ff-mac-scheduler.h NO_CACHE)
if(NOT NS3_INCLUDE)
  message(FATAL_ERROR "ns-3 is neither installed nor on CMAKE_PREFIX_PATH. See docs/guides/ns3.md.")
endif()
set(ns3_includes ${NS3_INCLUDE})
foreach(module core network internet mobility antenna propagation spectrum point-to-point
               applications lte)
  use_ns3_module(${module} ${NS3_INCLUDE})
endforeach()

# ns-3's headers need the standard that ns-3 itself was built with.
list(GET ns3_libraries 0 core)
file(REAL_PATH ${core} core)
string(REGEX MATCH "libns3(\\.|-core\\.so\\.)([0-9]+)" release ${core})
set(ns3_minor "${CMAKE_MATCH_2}")
if(NOT release OR ns3_minor GREATER_EQUAL 46)
  set(standard 23)
elseif(ns3_minor GREATER_EQUAL 41)
  set(standard 20)
else()
  set(standard 17)
endif()

# The version of the 5G-LENA whose headers are in `include`, or nothing.
function(find_nr_version include result)
  # In ns-3's build folder, a header is a link to its source or a line that includes it.
  file(REAL_PATH ${include}/ns3/nr-mac-scheduler-ns3.h header)
  file(STRINGS ${header} line LIMIT_COUNT 1)
  if(line MATCHES "^#include \"(.+)\"")
    set(header ${CMAKE_MATCH_1})
  endif()
  cmake_path(GET header PARENT_PATH model)
  mrr_read_nr_version(${model}/.. version)
  # An installed copy has no release notes, but each release of 5G-LENA is made for one of ns-3.
  set(made_for_44 4.0)
  set(made_for_45 4.1)
  set(made_for_46 4.1)
  set(made_for_47 4.2)
  if(NOT version)
    set(version "${made_for_${ns3_minor}}")
  endif()
  set(${result} "${version}" PARENT_SCOPE)
endfunction()

set(with_nr FALSE)
find_path(NR_INCLUDE ns3/nr-mac-scheduler-ns3.h NO_CACHE)
if(NR_INCLUDE)
  find_nr_version(${NR_INCLUDE} nr_version)
  mrr_check_nr_version("${nr_version}" with_nr)
endif()
if(with_nr)
  use_ns3_module(nr ${NR_INCLUDE})
  list(APPEND ns3_includes ${NR_INCLUDE})
  list(APPEND mrr_sources ${mrr_nr_sources})
endif()

message(STATUS "Using ns-3 from ${ns3_includes}")

# Objects, since a linker drops a library that is only ever named in a string.
add_library(mrr-ns3 OBJECT ${mrr_sources})
target_compile_features(mrr-ns3 PUBLIC cxx_std_${standard})
target_compile_options(mrr-ns3 PRIVATE -Wall -Wextra)
target_include_directories(mrr-ns3 PUBLIC model)
target_include_directories(mrr-ns3 SYSTEM PUBLIC ${ns3_includes} PRIVATE ${PROJECT_BINARY_DIR})
target_link_libraries(mrr-ns3 PUBLIC ${ns3_libraries} PkgConfig::MRR_GRPC)
if(CMAKE_SYSTEM_NAME STREQUAL Linux)
  # PyPI's libraries bring their own copies of others, which the linker does not look for.
  target_link_options(mrr-ns3 PUBLIC LINKER:--allow-shlib-undefined)
endif()

function(add_program name)
  add_executable(${name} ${ARGN})
  target_compile_options(${name} PRIVATE -Wall -Wextra)
  target_link_libraries(${name} PRIVATE mrr-ns3)
endfunction()

if(PROJECT_IS_TOP_LEVEL)
  add_program(mrr-ns3-example examples/mrr-ns3-example.cc)
  add_program(mrr-ns3-handover examples/mrr-ns3-handover.cc)
  add_program(mrr-ns3-scenario ${mrr_lte_scenario_sources})
  if(with_nr)
    add_program(mrr-xr-scenario ${mrr_xr_scenario_sources})
  endif()
endif()
