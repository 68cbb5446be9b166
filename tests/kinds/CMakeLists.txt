baton_add_suite(kinds SOURCES model.cpp script.cpp)
target_compile_definitions(test_kinds PRIVATE BATON_CHECKED)
set_source_files_properties(refusal_test.cpp PROPERTIES COMPILE_DEFINITIONS
                            "BATON_COMPILER=\"${CMAKE_CXX_COMPILER}\"")
add_dependencies(test_kinds examples)
