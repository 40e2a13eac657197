cmake_minimum_required(VERSION 3.21)
project(relgraph LANGUAGES CXX)

option(RELGRAPH_OPENMP "Run the kernels on several threads" ON)
option(RELGRAPH_SANITIZE "Build with AddressSanitizer and UBSan" OFF)

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
# Fused multiply-adds would make results depend on the CPU.
add_compile_options(-ffp-contract=off)

find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
if(APPLE) # Apple's compiler comes without OpenMP's library, and Homebrew keeps it out of sight.
  list(APPEND CMAKE_PREFIX_PATH /opt/homebrew/opt/libomp /usr/local/opt/libomp)
endif()
if(RELGRAPH_OPENMP)
  find_package(OpenMP)
endif()
if(OpenMP_CXX_FOUND)
  link_libraries(OpenMP::OpenMP_CXX)
else()
  message(WARNING "Building without OpenMP: the kernels will run on one thread.")
endif()
if(RELGRAPH_SANITIZE)
  add_compile_options(-fsanitize=address,undefined -fno-sanitize-recover=undefined -O1 -g1)
  add_link_options(-fsanitize=address,undefined)
endif()

set(cython Python::Interpreter -m cython -3 --cplus)

function(add_kernel name)
  python_add_library(${name} MODULE WITH_SOABI ${name}.cpp)
  target_include_directories(${name} PRIVATE ext/core)
  install(TARGETS ${name} DESTINATION relgraph/_kernels)
endfunction()

# Cython's code for memoryviews is compiled once, as `views`. That halves the build.
add_custom_command(OUTPUT views.cpp COMMAND ${cython} --generate-shared views.cpp VERBATIM)
add_kernel(views)

set(directives
    boundscheck=False,wraparound=False,initializedcheck=False,cdivision=True,auto_pickle=False)
file(GLOB sources CONFIGURE_DEPENDS ext/*/*.pyx)
foreach(source ${sources})
  cmake_path(GET source STEM name)
  add_custom_command(
    OUTPUT ${name}.cpp
    COMMAND ${cython} ${source} -o ${CMAKE_CURRENT_BINARY_DIR}/${name}.cpp --depfile
            -I ${CMAKE_CURRENT_SOURCE_DIR}/ext -X ${directives}
            --module-name relgraph._kernels.${name} --shared relgraph._kernels.views
    DEPFILE ${name}.cpp.dep
    VERBATIM)
  add_kernel(${name})
endforeach()
