# cmake -S . -B b -DCMAKE_PREFIX_PATH=PREFIX && cmake --build b && b/path
cmake_minimum_required(VERSION 3.19)
project(path LANGUAGES CXX)

find_package(rnbpg 0.1 REQUIRED)
set(RNBPG_TARGET rnbpg::rnbpg CACHE STRING "rnbpg::rnbpg or rnbpg::static")

add_executable(path path.cpp)
target_compile_features(path PRIVATE cxx_std_17)
target_link_libraries(path PRIVATE ${RNBPG_TARGET})
