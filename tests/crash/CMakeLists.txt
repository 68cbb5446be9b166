baton_add_suite(crash)
