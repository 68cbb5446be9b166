find_package(doctest REQUIRED)
include(doctest)

# Processes, namespaces and paths: what the tests share with the benchmark.
add_library(test_processes STATIC support/child.cpp support/command.cpp support/paths.cpp
                                  support/sandbox.cpp)
target_include_directories(test_processes PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(test_processes PUBLIC baton::baton)
set_source_files_properties(support/paths.cpp PROPERTIES COMPILE_DEFINITIONS
    "BATON_SOURCE_DIR=\"${PROJECT_SOURCE_DIR}\";BATON_BINARY_DIR=\"${PROJECT_BINARY_DIR}\"")

# Tests are not optimised, for speed of building; the library under them is.
add_library(test_support STATIC support/main.cpp)
target_link_libraries(test_support PUBLIC test_processes doctest::doctest)
target_compile_definitions(test_support PUBLIC DOCTEST_CONFIG_SUPER_FAST_ASSERTS)
target_compile_options(test_support PUBLIC -O0)

# Makes test_NAME from the *_test.cpp files of the calling folder and any further SOURCES.
# CTest runs each test case in a process of its own, under a time limit.
function(baton_add_suite name)
    cmake_parse_arguments(PARSE_ARGV 1 suite "" "TIMEOUT" "SOURCES")
    if(NOT suite_TIMEOUT)
        set(suite_TIMEOUT 120)
    endif()
    file(GLOB cases CONFIGURE_DEPENDS *_test.cpp)
    add_executable(test_${name} ${cases} ${suite_SOURCES})
    target_link_libraries(test_${name} PRIVATE test_support)
    doctest_discover_tests(test_${name} TEST_PREFIX "${name}/"
                           PROPERTIES TIMEOUT ${suite_TIMEOUT} SKIP_RETURN_CODE 77)
endfunction()

file(GLOB suites CONFIGURE_DEPENDS */CMakeLists.txt)
foreach(suite IN LISTS suites)
    cmake_path(GET suite PARENT_PATH folder)
    add_subdirectory(${folder})
endforeach()
