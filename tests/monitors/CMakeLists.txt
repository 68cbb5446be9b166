baton_add_suite(monitors)
