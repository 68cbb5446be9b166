baton_add_suite(daemons)
add_dependencies(test_daemons baton_command batond)
