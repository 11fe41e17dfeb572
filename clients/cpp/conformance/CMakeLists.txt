cmake_minimum_required(VERSION 3.18)
project(conformance LANGUAGES C CXX Fortran)

find_package(beeopt 0.1 REQUIRED)
link_libraries(beeopt::beeopt)
add_compile_options(-Wall -Wextra -Wpedantic -Werror $<$<COMPILE_LANGUAGE:Fortran>:-std=f2018>)
set(CMAKE_C_STANDARD 99)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${OUT})

add_executable(conformance main.cpp)
add_executable(conformance-c main.c)
add_executable(example ${OUT}/example.cpp)
add_executable(example-c ${OUT}/example.c)
add_executable(example-fortran ${OUT}/example.f90 ${beeopt_FORTRAN_SOURCE})
