baton_add_suite(model TIMEOUT 1800)
