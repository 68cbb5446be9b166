baton_add_suite(classic)
