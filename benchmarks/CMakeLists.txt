cmake_minimum_required(VERSION 3.18)
project(mrr-round-trip CXX)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()
find_package(PkgConfig REQUIRED)
pkg_check_modules(GRPC REQUIRED IMPORTED_TARGET grpc++)

add_executable(round_trip round_trip.cc)
target_compile_features(round_trip PRIVATE cxx_std_17)
target_compile_options(round_trip PRIVATE -Wall -Wextra)
target_link_libraries(round_trip PRIVATE PkgConfig::GRPC)
