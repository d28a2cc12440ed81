# Builds and installs the libraries for C, C++ and Fortran. See docs/c.md.
cmake_minimum_required(VERSION 3.19)

file(STRINGS Cargo.toml version REGEX "^version = " LIMIT_COUNT 1)
string(REGEX MATCH "[0-9]+\\.[0-9]+\\.[0-9]+" version "${version}")
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS Cargo.toml)
project(rnbpg VERSION ${version} LANGUAGES C)

set(RNBPG_CARGO_PROFILE release CACHE STRING "The cargo profile: release or dev")
set(RNBPG_CARGO_TARGET_DIR "${PROJECT_BINARY_DIR}/cargo" CACHE PATH "Where cargo builds")
option(RNBPG_BLAS "Use the system's CBLAS for dense products" OFF)
option(RNBPG_MPI "Solve on several MPI processes" OFF)
set(CMAKE_INSTALL_LIBDIR lib CACHE STRING "The folder for libraries, within the prefix")
include(GNUInstallDirs)
include(CMakePackageConfigHelpers)

find_program(RNBPG_CARGO cargo HINTS "$ENV{CARGO_HOME}/bin" "$ENV{HOME}/.cargo/bin")
if(NOT RNBPG_CARGO)
  message(FATAL_ERROR "cargo was not found. Install Rust (https://rustup.rs), or set RNBPG_CARGO.")
elseif(WIN32)
  message(FATAL_ERROR "This build does not support Windows.")
endif()
if(NOT PROJECT_BINARY_DIR STREQUAL PROJECT_SOURCE_DIR)
  file(WRITE "${PROJECT_BINARY_DIR}/.gitignore" "*\n")
endif()

set(features capi)
if(RNBPG_BLAS)
  string(APPEND features ",blas")
endif()
if(RNBPG_MPI)
  string(APPEND features ",mpi")
  find_package(MPI REQUIRED COMPONENTS C)
endif()

if(APPLE)
  set(link_name librnbpg.dylib)
  set(soname librnbpg.${PROJECT_VERSION_MAJOR}.dylib)
  set(real_name librnbpg.${PROJECT_VERSION}.dylib)
  set(link_flag "-Wl,-install_name,@rpath/${soname}")
else()
  set(link_name librnbpg.so)
  set(soname ${link_name}.${PROJECT_VERSION_MAJOR})
  set(real_name ${link_name}.${PROJECT_VERSION})
  # A freed solver's threads may still be ending, so dlclose must not unmap their code.
  set(link_flag "-Wl,-soname,${soname},-z,nodelete")
endif()

# The installed files find each other by relative paths, so the prefix can be moved.
file(RELATIVE_PATH lib_to_include "${CMAKE_INSTALL_FULL_LIBDIR}" "${CMAKE_INSTALL_FULL_INCLUDEDIR}")
set(stage "${PROJECT_BINARY_DIR}/stage")
configure_file(capi/build.cmake.in build.cmake @ONLY)
write_basic_package_version_file("${stage}/cmake/rnbpg/rnbpgConfigVersion.cmake"
  COMPATIBILITY SameMajorVersion)

# Cargo knows what is out of date, so this runs every time.
add_custom_target(rnbpg_libraries ALL
  COMMAND "${CMAKE_COMMAND}" -P "${PROJECT_BINARY_DIR}/build.cmake"
  USES_TERMINAL VERBATIM)

install(PROGRAMS "${stage}/${real_name}" TYPE LIB)
install(FILES "${stage}/${soname}" "${stage}/${link_name}" "${stage}/librnbpg.a" TYPE LIB)
install(DIRECTORY "${stage}/cmake" "${stage}/pkgconfig" TYPE LIB)
install(FILES "${stage}/rnbpg.h" capi/rnbpg.f90 TYPE INCLUDE)
