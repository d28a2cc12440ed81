# It never asks for MPI itself: the installed package must bring it.
cmake_minimum_required(VERSION 3.19)
project(guest LANGUAGES C)
find_package(rnbpg REQUIRED)

add_executable(guest guest.c)
target_link_libraries(guest rnbpg::rnbpg)
add_executable(static-guest guest.c)
target_link_libraries(static-guest rnbpg::static)
