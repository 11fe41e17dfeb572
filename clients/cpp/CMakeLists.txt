cmake_minimum_required(VERSION 3.18)
project(beeopt VERSION 0.1.0 LANGUAGES C CXX)

if(NOT CMAKE_BUILD_TYPE AND CMAKE_SOURCE_DIR STREQUAL PROJECT_SOURCE_DIR)
  set(CMAKE_BUILD_TYPE Release)
endif()

include(CMakePackageConfigHelpers)
include(GNUInstallDirs)
find_package(Threads REQUIRED)
# Recent versions of protobuf bring a package file; Debian's 3.21 relies on CMake's own module.
find_package(Protobuf CONFIG QUIET)
if(NOT Protobuf_FOUND)
  find_package(Protobuf REQUIRED)
endif()
find_package(gRPC CONFIG REQUIRED)

get_filename_component(proto_root ../../proto ABSOLUTE)
set(stub_root ${PROJECT_BINARY_DIR}/stubs)
file(MAKE_DIRECTORY ${stub_root})
foreach(name spec trial study_service benchmark_service)
  list(APPEND protos ${proto_root}/beeopt/v1/${name}.proto)
  list(APPEND stubs ${stub_root}/beeopt/v1/${name}.pb.cc)
  if(name MATCHES _service)
    list(APPEND stubs ${stub_root}/beeopt/v1/${name}.grpc.pb.cc)
  endif()
endforeach()
add_custom_command(
  OUTPUT ${stubs}
  COMMAND protobuf::protoc -I${proto_root} --cpp_out=${stub_root} --grpc_out=${stub_root}
          --plugin=protoc-gen-grpc=$<TARGET_FILE:gRPC::grpc_cpp_plugin> ${protos}
  DEPENDS ${protos}
  VERBATIM)

set(sources
    src/c_api.cpp src/channel.cpp src/client.cpp src/connection.cpp src/records.cpp
    src/remote_study.cpp src/watch.cpp src/wire.cpp src/workers.cpp)
if(CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang")
  set_source_files_properties(${sources} PROPERTIES COMPILE_OPTIONS "-Wall;-Wextra;-Wpedantic")
endif()

# Shared, so that a C or Fortran program links neither gRPC nor the C++ runtime itself.
add_library(beeopt SHARED ${sources} ${stubs})
add_library(beeopt::beeopt ALIAS beeopt)
target_compile_features(beeopt PUBLIC cxx_std_17)
target_include_directories(beeopt PUBLIC
  $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_include_directories(beeopt SYSTEM PRIVATE ${stub_root})
target_link_libraries(beeopt PRIVATE gRPC::grpc++ protobuf::libprotobuf Threads::Threads)
set_target_properties(beeopt PROPERTIES
  VERSION ${PROJECT_VERSION}
  SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR}
  CXX_VISIBILITY_PRESET hidden
  VISIBILITY_INLINES_HIDDEN ON
  INSTALL_RPATH_USE_LINK_PATH ON)

set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/beeopt)
configure_package_config_file(beeoptConfig.cmake.in beeoptConfig.cmake
  INSTALL_DESTINATION ${package_dir} PATH_VARS CMAKE_INSTALL_INCLUDEDIR)
write_basic_package_version_file(beeoptConfigVersion.cmake COMPATIBILITY SameMinorVersion)
install(TARGETS beeopt EXPORT beeoptTargets)
install(DIRECTORY include/ TYPE INCLUDE)
install(EXPORT beeoptTargets NAMESPACE beeopt:: DESTINATION ${package_dir})
install(FILES ${PROJECT_BINARY_DIR}/beeoptConfig.cmake ${PROJECT_BINARY_DIR}/beeoptConfigVersion.cmake
        DESTINATION ${package_dir})
