baton_add_suite(package TIMEOUT 900)
add_dependencies(test_package programs)
target_compile_definitions(test_package PRIVATE
    "BATON_CXX=\"${CMAKE_CXX_COMPILER}\"" "BATON_SANITIZE=\"${BATON_SANITIZE}\"")
