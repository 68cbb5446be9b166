baton_add_suite(stress TIMEOUT 300)
add_dependencies(test_stress baton_stress baton_command)
