baton_add_program(batond batond)
