# The schedulers for ns-3's LTE and for 5G-LENA. See docs/guides/ns3.md.
#
# Inside ns-3's contrib/ this is a module. Anywhere else it builds against an ns-3 that is installed
# or on CMAKE_PREFIX_PATH, and a program links to mrr-ns3.
if(COMMAND build_lib)
  include(cmake/sources.cmake)
  include(cmake/nr-version.cmake)
  set(ns3_modules ${liblte}) # ns-3 reads a module's dependencies from this file
  include(cmake/contrib.cmake)
else()
  cmake_minimum_required(VERSION 3.21)
  project(mrr-ns3 CXX)
  include(cmake/sources.cmake)
  include(cmake/nr-version.cmake)
  include(cmake/standalone.cmake)
endif()
