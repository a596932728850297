cmake_minimum_required(VERSION 3.20)
project(zxcontract LANGUAGES CXX)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
option(ZXCONTRACT_SANITISE "Build with the address and undefined-behaviour sanitisers" OFF)
option(CMAKE_UNITY_BUILD "Compile each folder as one file. Turn it off to rebuild faster after an edit" ON)

find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(nanobind CONFIG REQUIRED)
find_package(Threads REQUIRED)

# Without this, which Clang has from version 18, each complex product is checked for infinities.
include(CheckCXXCompilerFlag)
check_cxx_compiler_flag(-fcx-limited-range HAS_LIMITED_RANGE)

# Parsed once for both modules.
set(common_headers <algorithm> <array> <atomic> <bit> <chrono> <cmath> <complex> <condition_variable> <deque>
    <functional> <map> <memory> <mutex> <numeric> <optional> <span> <string> <thread> <unordered_map> <variant>
    <vector> <nanobind/nanobind.h> <nanobind/ndarray.h>)

# reader/ becomes the extension _reader, and all other folders _core.
file(GLOB_RECURSE reader_sources CONFIGURE_DEPENDS reader/*.cpp)
file(GLOB_RECURSE core_sources CONFIGURE_DEPENDS *.cpp)
list(REMOVE_ITEM core_sources ${reader_sources})
foreach(name core reader)
  set(sources ${${name}_sources})
  nanobind_add_module(_${name} NOMINSIZE NOSTRIP ${sources})
  target_include_directories(_${name} PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
  target_link_libraries(_${name} PRIVATE Threads::Threads)
  target_compile_options(_${name} PRIVATE -Wall -Wextra -fno-math-errno -ffp-contract=fast
                         $<$<BOOL:${HAS_LIMITED_RANGE}>:-fcx-limited-range> -Wno-psabi)
  if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU" AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS 13)
    target_compile_options(_${name} PRIVATE -Wno-restrict -Wno-stringop-overflow) # false alarms on std::string
  endif()

  if(NOT CMAKE_CXX_COMPILER_LAUNCHER MATCHES "cache") # a compiler cache cannot keep what uses them
    set_target_properties(_${name} PROPERTIES DEFINE_SYMBOL "") # the only flag in which the modules would differ
    if(name STREQUAL "core")
      target_precompile_headers(_core PRIVATE ${common_headers})
    else()
      target_precompile_headers(_${name} REUSE_FROM _core)
    endif()
  endif()

  # A folder's files share their templates' code if they are compiled as one, so its private names must differ.
  set_target_properties(_${name} PROPERTIES UNITY_BUILD_MODE GROUP)
  foreach(source ${sources})
    if(source MATCHES "_(portable|avx2|avx512)\\.cpp$")
      set_source_files_properties(${source} PROPERTIES SKIP_PRECOMPILE_HEADERS ON)
    elseif(source MATCHES "([^/]+)/[^/]+$")
      set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${CMAKE_MATCH_1})
    endif()
  endforeach()

  # Only *_avx2.cpp and *_avx512.cpp get vector flags, and cpu/kernel_set.cpp picks among them at run time.
  # Other processors run *_portable.cpp, whose vectors of 16 bytes are NEON on ARM.
  if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
    target_compile_options(_${name} PRIVATE -mpopcnt)
    foreach(source ${sources})
      if(source MATCHES "_avx2\\.cpp$")
        set_source_files_properties(${source} PROPERTIES COMPILE_OPTIONS "-mavx2;-mfma;-mbmi;-mbmi2")
      elseif(source MATCHES "_avx512\\.cpp$")
        set_source_files_properties(${source} PROPERTIES COMPILE_OPTIONS
                                    "-mavx512f;-mavx512dq;-mavx512vl;-mavx512bw;-mavx2;-mfma;-mbmi;-mbmi2")
      endif()
    endforeach()
  endif()

  if(ZXCONTRACT_SANITISE)
    target_compile_options(_${name} PRIVATE -fsanitize=address,undefined -fno-sanitize-recover=all)
    target_link_options(_${name} PRIVATE -fsanitize=address,undefined)
  endif()
  install(TARGETS _${name} LIBRARY DESTINATION zxcontract/native)
endforeach()

# The library of nanobind is built once for both modules, and as one file too.
if(TARGET nanobind-static)
  set_target_properties(nanobind-static PROPERTIES UNITY_BUILD_BATCH_SIZE 0)
  target_compile_options(nanobind-static PRIVATE $<$<CONFIG:Release>:-O2>)
endif()
