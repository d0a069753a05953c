cmake_minimum_required(VERSION 3.16)
project(stand_in C CXX)

# OCUDU's own flags, which the plug-in has to build under.
string(APPEND CMAKE_CXX_FLAGS " -Wall -Wshadow -Wextra-semi -Wsuggest-override -Werror -fno-rtti")

add_subdirectory(../../client/ocudu/core core)
add_executable(stand_in stand_in.cc)
target_link_libraries(stand_in PRIVATE mrr_ocudu_core)
