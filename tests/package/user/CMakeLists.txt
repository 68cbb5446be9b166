# A project that uses Baton: installed, or fetched if BATON_GIT is given.
cmake_minimum_required(VERSION 3.22)
project(user LANGUAGES CXX)

if(BATON_GIT)
    include(FetchContent)
    FetchContent_Declare(baton GIT_REPOSITORY ${BATON_GIT} GIT_TAG main)
    FetchContent_MakeAvailable(baton)
else()
    find_package(baton 1.0 REQUIRED)
endif()

add_executable(user user.cpp)
target_link_libraries(user PRIVATE baton::baton)
