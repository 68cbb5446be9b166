baton_add_suite(manual)
add_dependencies(test_manual programs)
target_compile_definitions(test_manual PRIVATE
    "BATON_CXX=\"${CMAKE_CXX_COMPILER}\"" "BATON_SANITIZE=\"${BATON_SANITIZE}\""
    "BATON_LIBRARY=\"$<TARGET_FILE:baton>\"")
