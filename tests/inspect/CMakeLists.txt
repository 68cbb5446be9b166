baton_add_suite(inspect SOURCES scene.cpp)
target_link_libraries(test_inspect PRIVATE baton_cli)
add_dependencies(test_inspect baton_command batond)
